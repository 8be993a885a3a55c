"""Credit events, their settlement, successions, and the conversion of credit quotes."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any, TypeVar

from pydantic import ValidationError

from booking.credit.rulings import Docket, RulingResult
from booking.instructions import CreditSettlement, CreditTrigger
from booking.post_trade.recording import NewVersion
from booking.post_trade.succession import pass_to_successors, successor_weights
from lifecycle.market.markets import Markets
from marketdata.quotes.credit import CreditQuotes, QuoteKind, entity_of, parse_recovery, parse_spread, parse_upfront
from persistence.journal.unit_of_work import UnitOfWork, required_reason
from products.core.dates.days import date_of, iso
from products.core.errors import RefusedError, suggestion
from products.core.notation import parse_amount
from products.families.credit.dates import parse_maturity
from products.families.credit.determinations import Auction, CreditEvent
from products.families.credit.legs import CURVE_PREFIX
from products.families.credit.tickets import credit_convention
from products.reference.credit_fields import parse_entity
from swapbook.api.arguments import AmountLike, DateLike, day_from, name_from
from swapbook.api.post_trade import ChangeResult, PostTradeMethods
from valuation.families.credit.conversion import CreditQuote, Enquiry, convert

_Parsed = TypeVar("_Parsed")
_CONVENTIONAL_RECOVERY = Decimal("0.4")
_NAMELESS_CURVE = f"{CURVE_PREFIX}QUOTE"


@dataclass(frozen=True, kw_only=True)
class SuccessionResult(ChangeResult):
    not_moved: Mapping[str, str]  # running trades that stay on the name, each with the reason


def _parsed(parse: Callable[[Any], _Parsed], value: object, option: str) -> _Parsed:
    try:
        return parse(value)
    except ValidationError as error:
        raise RefusedError(f"{option}: {error.errors()[0]['msg'].removeprefix('Value error, ')}") from None
    except ValueError as error:
        raise RefusedError(f"{option}: {error}") from None


def _given(**values: object) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


class CreditMethods(PostTradeMethods):
    def credit_event(
        self,
        entity: str,
        *,
        type: str | None = None,
        date: DateLike | None = None,
        seniority: str | None = None,
        correct: bool = False,
        withdraw: bool = False,
        reason: str | None = None,
        dry_run: bool = False,
    ) -> RulingResult:
        """Records a determination, and says which trades on the name it covers.

        `correct` replaces the one that stands, and `withdraw` takes it back; both need a `reason`.
        """
        facts = _given(type=type, date=date, seniority=seniority)
        return self._rule(entity, CreditEvent, facts, correct, withdraw, reason, dry_run)

    def credit_auction(
        self,
        entity: str,
        *,
        price: AmountLike | None = None,
        date: DateLike | None = None,
        settlement_date: DateLike | None = None,
        seniority: str | None = None,
        correct: bool = False,
        withdraw: bool = False,
        reason: str | None = None,
        dry_run: bool = False,
    ) -> RulingResult:
        """Records the final price per 100. `correct` and `withdraw` work as they do for an event."""
        facts = _given(price=price, date=date, settlement_date=settlement_date, seniority=seniority)
        return self._rule(entity, Auction, facts, correct, withdraw, reason, dry_run)

    def _rule(
        self,
        entity: str,
        kind: Any,
        facts: dict[str, Any],
        correct: bool,
        withdraw: bool,
        reason: str | None,
        dry_run: bool,
    ) -> RulingResult:
        name = _parsed(parse_entity, entity, "entity")
        if correct and withdraw:
            raise RefusedError("give --correct or --withdraw, not both.")
        with self._writing(dry_run) as work:
            docket = Docket(work, name, kind)
            try:
                if withdraw:
                    result = docket.withdraw(facts, reason)
                else:
                    result = docket.record(kind.read(facts), correct, reason)
            except RefusedError as error:
                raise error.at(name) from None
        return replace(result, dry_run=dry_run)

    def credit_trigger(
        self,
        trade_id: str,
        *,
        date: DateLike,
        reason: str,
        entity: str | None = None,
        if_version: int | None = None,
        dry_run: bool = False,
    ) -> ChangeResult:
        """Records notice that the trade settles on a restructuring. `entity` is needed only for an index."""
        return self._instruct(trade_id, CreditTrigger, reason, if_version, dry_run, date=date, entity=entity)

    def credit_settle(
        self,
        trade_id: str,
        *,
        date: DateLike,
        reason: str,
        price: AmountLike | None = None,
        delivered: AmountLike | None = None,
        if_version: int | None = None,
        dry_run: bool = False,
    ) -> ChangeResult:
        """Settles one defaulted trade apart from any auction: by delivery, at its fixed recovery, or at `price`."""
        fields = {"date": date, "price": price, "delivered": delivered}
        return self._instruct(trade_id, CreditSettlement, reason, if_version, dry_run, **fields)

    def succession(
        self,
        entity: str,
        *,
        successors: Mapping[str, AmountLike | None] | Iterable[str] | str,
        date: DateLike,
        reason: str,
        dry_run: bool = False,
    ) -> SuccessionResult:
        """Splits each running trade on the name among `successors`: names with their shares, or just names."""
        name, day = _parsed(parse_entity, entity, "entity"), date_of(day_from(date, "date"))
        names = [successors] if isinstance(successors, str) else successors
        weights = successor_weights(names.items() if isinstance(names, Mapping) else ((one, None) for one in names))
        why, not_moved = required_reason(reason), dict[str, str]()

        def apply(work: UnitOfWork) -> list[NewVersion]:
            versions, staying = pass_to_successors(work, name, weights, day, why)
            not_moved.update(staying)
            return versions

        return SuccessionResult(**vars(self._change(apply, dry_run)), not_moved=not_moved)

    def credit_convert(
        self,
        *,
        date: DateLike,
        end: DateLike,
        coupon: AmountLike,
        par_spread: AmountLike | None = None,
        conventional_spread: AmountLike | None = None,
        upfront: AmountLike | None = None,
        entity: str | None = None,
        recovery: AmountLike | None = None,
        convention: str = "USD-CDS",
        notional: AmountLike = 10_000_000,
    ) -> CreditQuote:
        """Gives a standard contract's price in every form, from one of them or from the curve of `entity`.

        With no entity the curve is flat, so the two spreads are equal, and `recovery` is 40% unless it is given.
        """
        day, maturity = day_from(date, "date"), _parsed(parse_maturity, end, "end")
        forms: dict[QuoteKind, tuple[str, object]] = {
            "par": ("par_spread", par_spread),
            "upfront": ("upfront", upfront),
        }
        forms["conventional"] = "conventional_spread", conventional_spread
        quotes = [
            (kind, _parsed(parse_upfront if kind == "upfront" else parse_spread, value, option))
            for kind, (option, value) in forms.items()
            if value is not None
        ]
        if len(quotes) > 1 or not (quotes or entity):
            raise RefusedError("give one of --par-spread, --conventional-spread and --upfront, or just --entity.")
        if (size := _parsed(parse_amount, notional, "notional")) <= 0:
            raise RefusedError("notional: must be above zero.")
        rate = _parsed(parse_spread, coupon, "coupon")
        assumed = None if entity else _CONVENTIONAL_RECOVERY
        recovered = assumed if recovery is None else _parsed(parse_recovery, recovery, "recovery")
        with self._reading() as view:
            family, market = CreditQuotes(view.reference), Markets(view).on(day)
            _parsed(lambda text: family.tenor("", text, day), str(maturity), "end")
            terms = credit_convention(name_from(convention, "convention").upper(), view.reference).leg_terms()[0]
            quoted = {name: found for name, found in market.snapshot.quotes.items() if entity or not entity_of(name)}
            curve = _NAMELESS_CURVE
            if entity:
                curve = _parsed(family.name_of, CURVE_PREFIX + name_from(entity, "entity"), "entity") or ""
                if curve not in quoted:
                    known = [name.removeprefix(CURVE_PREFIX) for name in quoted if entity_of(name)]
                    raise RefusedError(f"no {curve} quotes for {iso(day)}. {suggestion(entity, known)}")
            currency = str(terms["currency"]).upper()
            enquiry = Enquiry(maturity, rate, currency, size, recovered, next(iter(quotes), None))
            return convert(market.with_data(quotes=quoted), curve, enquiry)

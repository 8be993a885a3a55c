"""Portfolio reconciliation: our trades against a counterparty's statement, by terms, status, UTI and value."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from math import isnan, nan

from lifecycle.payments.outlook import CashflowOutlook
from operations.reconciliation.breaks import BREAK, MATCHED, ONLY_OURS, ONLY_THEIRS, Finding, Outcome, confirmed_matches
from operations.reconciliation.differences import PriceDifference, Thresholds
from operations.reconciliation.trades.column_values import CASH_PLACES, Value, shown
from operations.reconciliation.trades.our_columns import in_terms
from operations.reconciliation.trades.pairing import PROPOSED, Pair, Pairing
from operations.reconciliation.trades.positions import LIVE, MATURED, NOT_TRADED, Position, positions
from operations.reconciliation.trades.statements import StatedTrade, TradeStatement
from operations.reconciliation.trades.term_comparison import Difference, TermComparison
from persistence.journal.view import View
from persistence.queries.trade_queries import Selection
from products.core.notation import decimal_of, percent
from valuation.market.fx import spot_rate

_DESCRIBED_BY = ("product", "direction", "notional", "entity", "rate", "end")


@dataclass(frozen=True)
class ValueTolerance:
    """A difference in value is a break when it is over the minimum, and over the share or the basis points."""

    share: Decimal  # of the larger value
    minimum: Decimal  # in base currency
    basis_points: Decimal | None = None  # of DV01. They take the place of the share, for a trade that has one

    def is_broken(self, ours: Decimal, theirs: Decimal, values: PriceDifference) -> bool:
        gap = abs(ours - theirs)
        if self.basis_points is None or isnan(values.dv01):
            allowed = self.share * max(abs(ours), abs(theirs))
        else:
            allowed = self.basis_points * decimal_of(abs(values.dv01))
        gap_in_base = float(gap) * values.to_base
        # With no spot rate the minimum cannot be applied.
        return gap > allowed and (isnan(gap_in_base) or gap_in_base > self.minimum)


class _PairComparison:
    """Adds to a pair's differences in terms those of status, UTI and value."""

    def __init__(self, outlook: CashflowOutlook, tolerance: ValueTolerance, thresholds: Thresholds) -> None:
        self._tolerance = tolerance
        self._thresholds = thresholds
        self._base = outlook.view.base_currency
        self._reference = outlook.view.reference
        self._spot = cache(lambda held, wanted: 1.0 if held == wanted else spot_rate(outlook.market, held, wanted))
        self.valued: set[str] = set()  # the trades whose values were compared
        self.unvalued: list[str] = []  # those whose values should have been, and could not
        self.large: list[PriceDifference] = []  # and yet within the tolerance

    def differences(self, pair: Pair, stated: StatedTrade, values: PriceDifference) -> Iterator[Difference]:
        position = pair.position
        has_no_notional = stated.terms.get("notional") == 0
        if position.status not in (LIVE, MATURED, NOT_TRADED):
            # They may keep a closed trade on the list, so long as nothing is left of it.
            if stated.pv != 0 and not has_no_notional:
                yield Difference("status", position.status, LIVE)
            return
        is_run_off = position.status == MATURED and has_no_notional
        yield from (each for each in pair.differences if not (is_run_off and each.column == "notional"))
        our_uti = position.header.uti
        if stated.uti and our_uti and our_uti.upper() != stated.uti:
            yield Difference("uti", our_uti, stated.uti)
        if stated.pv is not None:
            yield from self._value_difference(values, stated.pv)

    def values(self, position: Position, stated: StatedTrade) -> PriceDifference:
        """In the currency of their value, with ours rounded as a statement would have it."""
        currency = stated.pv_currency or position.currency
        theirs = nan if stated.pv is None else float(stated.pv)
        if not self._reference.has("currencies", currency):
            return PriceDifference(position.trade_id, currency, nan, theirs, nan, nan)
        value = position.pv * self._spot(position.currency, currency)
        ours = nan if isnan(value) else float(round(decimal_of(value), CASH_PLACES))
        to_base = self._spot(currency, self._base)
        return PriceDifference(position.trade_id, currency, ours, theirs, to_base, position.dv01)

    def _value_difference(self, values: PriceDifference, theirs: Decimal) -> Iterator[Difference]:
        if isnan(values.ours):
            self.unvalued.append(values.trade_id)
            return
        self.valued.add(values.trade_id)
        ours = _in_cents(values.ours)
        if self._tolerance.is_broken(ours, theirs, values):
            yield Difference("pv", ours, theirs)
        elif values.is_large(self._thresholds):
            self.large.append(values)


def _in_cents(value: float) -> Decimal:
    return round(decimal_of(value), CASH_PLACES) + 0  # adding 0 takes the sign off a zero


def reconcile_trades(
    view: View,
    statement: TradeStatement,
    counterparty: str,
    day: int,
    tolerance: ValueTolerance,
    thresholds: Thresholds,
) -> Outcome:
    """A difference in value that is within the `tolerance` is still pointed out if it is over the `thresholds`."""
    selection = Selection(counterparty=counterparty)
    selection.check(view)
    outlook = CashflowOutlook(view, selection, day)
    has_values = any(stated.pv is not None for stated in statement.trades)
    ours = list(positions(outlook, counterparty, has_values))
    terms = TermComparison(statement.columns)
    pairing = Pairing(ours, statement.trades, terms, confirmed_matches(view, counterparty))
    comparison = _PairComparison(outlook, tolerance, thresholds)

    findings: list[Finding] = []
    values: dict[str, PriceDifference] = {}
    counts = Counter[str]()
    for row, stated in enumerate(statement.trades):
        if pair := pairing.pairs.get(row):
            both = values[pair.position.trade_id] = comparison.values(pair.position, stated)
            own = _of_pair(pair, stated, both, comparison, counterparty)
        else:
            own = [_only_theirs(stated, counterparty)]
        findings += own
        counts[own[0].result] += 1
    for position in ours:
        if position not in pairing.taken and position.is_expected:
            findings.append(_only_ours(position, counterparty))
            counts[ONLY_OURS] += 1
    findings.sort(key=lambda finding: (finding.trade_id is None, finding.trade_id or finding.their_id or ""))

    notes = list(_notes(statement, pairing, comparison.unvalued, findings))
    if terms.unchecked:
        notes.append(f"Not compared for trades that were booked leg by leg: {', '.join(terms.unchecked)}.")
    notes += _large_difference_notes(comparison.large)
    return Outcome(
        kind="trades",
        title=f"Trades with {counterparty} on {outlook.date}",
        date=outlook.date,
        counterparty=counterparty,
        source=statement.name,
        findings=findings,
        counts=counts,
        covers=_coverage(statement, ours, pairing, comparison.valued),
        notes=notes,
        is_incomplete=bool(comparison.unvalued),
        values=values if has_values else {},
        large_differences=comparison.large,
    )


def _of_pair(
    pair: Pair, stated: StatedTrade, values: PriceDifference, comparison: _PairComparison, counterparty: str
) -> list[Finding]:
    """A break for each difference, or else one match, which shows the two values."""
    match = Finding(
        MATCHED, pair.position.trade_id, stated.their_id, matched_by=pair.matched_by, counterparty=counterparty
    )
    breaks = []
    for column, ours, theirs in comparison.differences(pair, stated, values):
        if column == "pv":  # it keeps its cents, even if they are zero, and adding 0 takes the sign off a zero
            breaks.append(match._replace(result=BREAK, field=column, ours=ours + 0, theirs=theirs + 0))
        else:
            breaks.append(match._replace(result=BREAK, field=column, ours=shown(ours), theirs=shown(theirs)))
    if stated.pv is not None:
        match = match._replace(ours=None if isnan(values.ours) else _in_cents(values.ours), theirs=stated.pv + 0)
    return breaks or [match]


def _description(value_of: Callable[[str], Value]) -> str | None:
    """A trade in a few words."""
    words = []
    for column in _DESCRIBED_BY:
        value = value_of(column)
        if value is not None:
            words.append(percent(value) if column == "rate" else str(shown(value)))
    return " ".join(words) or None


def _only_theirs(stated: StatedTrade, counterparty: str) -> Finding:
    name = stated.their_id or stated.our_id or stated.uti
    return Finding(ONLY_THEIRS, their_id=name, theirs=_description(stated.terms.get), counterparty=counterparty)


def _only_ours(position: Position, counterparty: str) -> Finding:
    described = _description(lambda column: next(iter(in_terms(position, column)), None))
    return Finding(ONLY_OURS, position.trade_id, position.header.their_id, ours=described, counterparty=counterparty)


def _coverage(
    statement: TradeStatement, ours: Sequence[Position], pairing: Pairing, valued: set[str]
) -> Callable[[Finding], bool]:
    """A column that they have stopped sending, or a trade that they have dropped, mends nothing."""
    live = {position.trade_id for position in ours if position.status == LIVE}
    paired = {position.trade_id for position in pairing.taken}
    with_uti = {pair.position.trade_id for row, pair in pairing.pairs.items() if statement.trades[row].uti}
    compared_in = {"pv": valued, "uti": with_uti} | dict.fromkeys(statement.columns, paired)

    def covers(old: Finding) -> bool:
        if old.field is None or old.field == "status" or old.trade_id not in live:
            return True
        return old.trade_id in compared_in.get(old.field, ())

    return covers


def _notes(
    statement: TradeStatement, pairing: Pairing, unvalued: Sequence[str], findings: Sequence[Finding]
) -> Iterator[str]:
    yield from statement.notices
    times_listed = Counter(stated.their_id or stated.our_id for stated in statement.trades)
    if repeated := [name for name, count in times_listed.items() if name and count > 1]:
        yield f"Ids that the statement lists more than once: {len(repeated):,}, such as {repeated[0]}."
    if unvalued:
        yield (
            f"Values not compared: {len(unvalued):,}, such as that of {unvalued[0]}. "
            "Load the day's quotes and fixings, and check any pv_currency; or give `ignore_columns=['pv']`."
        )
    if proposed := sum(pair.matched_by == PROPOSED for pair in pairing.pairs.values()):
        yield f"Near matches proposed: {proposed:,}. `confirm_match()` remembers one."
    only_ours = {finding.trade_id for finding in findings if finding.result == ONLY_OURS}
    only_theirs = (finding.their_id for finding in findings if finding.result == ONLY_THEIRS)
    if on_both_sides := [name for name in only_theirs if name in only_ours]:
        yield f"{on_both_sides[0]} is unmatched on both sides. If the statement uses our ids, give `ids='ours'`."
    wrong_directions = sum(finding.field == "direction" for finding in findings)
    if len(pairing.pairs) > 1 and wrong_directions > len(pairing.pairs) / 2:
        yield "Most directions differ. Check whose side the statement is from, and see `side`."


def _large_difference_notes(large: Sequence[PriceDifference]) -> Iterator[str]:
    if large:
        first = max(large, key=lambda difference: difference.size)
        yield (
            f"Large differences in value that are within the tolerance: {len(large):,}, such as that of "
            f"{first.trade_id}: {first.in_words()}. They go to the queue. `pv_tolerance_bp` makes them breaks."
        )

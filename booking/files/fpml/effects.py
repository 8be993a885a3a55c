"""What each kind of event does to the store."""

from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from itertools import count

from booking.credit.rulings import Docket
from booking.files.fpml.amending import amendment_to
from booking.files.fpml.context import Cash, Event, Size
from booking.instructions import Amendment, CreditTrigger, Increase, Instruction, Novation, Termination
from booking.new.book import record_booking
from booking.new.submission import Submission, check
from booking.post_trade.history import TradeHistory
from booking.post_trade.recording import UnchangedError, apply_instruction
from booking.post_trade.replay import replayed
from booking.rules.draft import Draft
from booking.rules.sizes import running_notional
from lifecycle.market.markets import Markets
from persistence.journal.unit_of_work import UnitOfWork
from persistence.queries.trade_queries import entries_of
from products.core.errors import RefusedError
from products.families.credit.determinations import CreditEvent
from products.legs.packing import valuation_currency
from products.legs.ticket import payment
from products.reference.credit_fields import RESTRUCTURING
from products.trade import Trade

_CENT = Decimal("0.01")


def _notional_currency(leg: dict[str, object]) -> str:
    link, currency = leg.get("fx_link"), str(leg["currency"])
    return link["index"].replace(currency, "") if isinstance(link, dict) else currency


@dataclass
class Effects:
    """Keeps what it wrote, so that a correction or a retraction can take it back."""

    work: UnitOfWork
    event: Event
    reason: str
    versions: list[tuple[str, int]] = field(default_factory=list)
    fee_trades: list[str] = field(default_factory=list)

    def _draft(self, trade_id: str) -> Draft:
        history = TradeHistory.of(self.work, trade_id)
        if history.is_cancelled:
            raise RefusedError(f"{trade_id}: is cancelled. Restore it with 'swapbook reverse' first.")
        return replayed(history, Markets(self.work))

    def _instruct(self, trade_id: str, instruction: Instruction) -> None:
        self.versions.append((trade_id, apply_instruction(self.work, trade_id, instruction, self.reason)[0].version))

    def on_trade(self, trade_id: str) -> None:
        draft, event = self._draft(trade_id), self.event
        fees = [
            cash for cash in event.payments if not cash.is_principal or event.kind not in ("termination", "increase")
        ]
        if event.kind in ("amendment", "trade"):
            self._amend(draft)
        else:
            self._resize(draft, fees)
        for cash in fees:
            self._book_fee(draft, cash)

    def _amend(self, draft: Draft) -> None:
        event, restated, trade_id = self.event, Trade.read(self.event.details), draft.terms["trade_id"]
        is_dated = event.kind == "amendment" and event.day.isoformat() > draft.terms["trade_date"]
        found = amendment_to(draft, restated, event.day if is_dated else None)
        if event.kind == "trade":
            header = {"trade_date": restated.trade_date.isoformat()}
            if "earlier_counterparties" not in draft.terms:
                header["counterparty"] = restated.counterparty
            header = {name: value for name, value in header.items() if draft.terms[name] != value}
            found = Amendment(changes=(found.changes if found else {}) | header) if header else found
        if found:
            with suppress(UnchangedError):
                self._instruct(trade_id, found)

    def _resize(self, draft: Draft, fees: list[Cash]) -> None:
        """Takes out of `fees` any that the instruction itself can carry."""
        event, trade_id = self.event, draft.terms["trade_id"]
        before = running_notional(draft, event.day)
        changes = [self._change(draft, size) for size in event.sizes]
        _, change, held = next((one for one in changes if one[2] == before), changes[0])
        if any(abs(other - size * change / held) > 1 for _, other, size in changes):
            raise RefusedError("changing the legs' notionals in different proportions is not supported.")
        notional = change if held == before else round(before * change / held, 6)
        is_whole = event.kind != "increase" and abs(change - held) < _CENT
        terms = {"date": event.day, "notional": None if is_whole else notional}
        if event.kind == "novation":
            new_id = None if is_whole else event.details["new_trade_id"]
            self._instruct(trade_id, Novation.read(terms | {"to": event.details["to"], "new_trade_id": new_id}))
            return
        self._check_principal(draft, changes)
        own = event.day, valuation_currency(draft.terms)
        carried = [cash for cash in fees if cash.faces_trade and (cash.day, cash.currency) == own]
        fees[:] = [cash for cash in fees if cash not in carried]
        terms["fee"] = sum(cash.received for cash in carried) or None
        self._instruct(trade_id, (Increase if event.kind == "increase" else Termination).read(terms))

    def _change(self, draft: Draft, size: Size) -> tuple[str, Decimal, Decimal]:
        """The currency, the change, and what is outstanding before it. A missed message shows here."""
        day, sign = self.event.day, 1 if self.event.kind == "increase" else -1
        legs = [leg for leg in draft.terms["legs"] if "notional" in leg and _notional_currency(leg) == size.currency]
        if not legs:
            raise RefusedError(f"{draft.terms['trade_id']} has no notional in {size.currency[:60]}.")
        if legs[0] is draft.terms["legs"][0]:
            held = draft.outstanding(day)
        else:
            held = draft.notional_of((draft.legs[draft.terms["legs"].index(legs[0])],), day)
        change = sign * ((size.left or 0) - held) if size.change is None else size.change
        if not held or change <= 0 or (size.left is not None and abs(held + sign * change - size.left) >= _CENT):
            stated = " and ".join(
                f"{word} {amount:,.2f}"
                for word, amount in (("changes", size.change), ("leaves", size.left))
                if amount is not None
            )
            raise RefusedError(
                f"{draft.terms['trade_id']} has {size.currency} {held:,.2f} outstanding on {day}, but the message "
                f"{stated}. An earlier event may be missing."
            )
        return size.currency, change, held

    def _check_principal(self, draft: Draft, changes: list[tuple[str, Decimal, Decimal]]) -> None:
        """The trade returns principal by itself, so a stated exchange must be the one that it will make."""
        event = self.event
        lent = [leg for leg in draft.terms["legs"] if leg.get("initial_exchange") and leg.get("final_exchange")]
        if lent and event.kind == "step_out":
            raise RefusedError("stepping out of a trade that has exchanged principal is not supported.")
        sign = -1 if event.kind == "increase" else 1
        expected = {
            (currency, sign * (change if leg["direction"] == "receive" else -change), event.day)
            for leg in lent
            for currency, change, _ in changes
            if currency == leg["currency"] and "fx_link" not in leg and leg["start"] <= event.day.isoformat()
        }
        for cash in event.payments if event.kind != "step_out" else ():
            if cash.is_principal and (cash.currency, cash.received, cash.day) not in expected:
                raise RefusedError(
                    f"the PrincipalExchange of {cash.currency} {cash.received:,.2f} on {cash.day} is not the principal "
                    f"that {draft.terms['trade_id']} moves on {event.day}."
                )

    def _book_fee(self, draft: Draft, cash: Cash) -> None:
        """A payment with its own date, currency or counterparty is a trade of its own."""
        names = (f"{draft.terms['trade_id'][:90]}-F{number}" for number in count(1))
        terms = {
            "trade_id": next(name for name in names if not entries_of(self.work, [name])),
            "trade_date": min(self.event.day, cash.day),
            "counterparty": draft.terms["counterparty"] if cash.faces_trade else cash.counterparty,
            "book": draft.terms["book"],
            "product": "payment",
            "legs": [payment(cash.received, cash.currency, cash.day)],
        }
        record_booking(self.work, check(Submission(self.event.place, terms), self.work.reference), reason=self.reason)
        self.fee_trades.append(terms["trade_id"])

    def on_entity(self, entity: str, trade_ids: list[str], is_corrected: bool) -> None:
        ruling = CreditEvent.read({"type": self.event.details["type"], "date": self.event.day})
        Docket(self.work, entity, CreditEvent).record(ruling, is_corrected, self.reason)
        notice: date = self.event.details["notice_date"]
        for trade_id in trade_ids if ruling.type == RESTRUCTURING else ():
            self._instruct(trade_id, CreditTrigger(date=notice, entity=entity))

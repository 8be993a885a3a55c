"""The day's checklist. A step is ticked only on evidence in the store, so a later change can take its tick away."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from reporting.wording import counted, some_of
from swapbook.access.roles import Role
from swapbook.api.internal.values import CHECKS, ApprovalRequest, DayCalls, DayPayments
from swapbook.web.pages.common.buttons import Button
from swapbook.web.pages.common.cells import time
from swapbook.web.pages.today.day import Day
from swapbook.web.responses.wording import term

State = Literal["done", "none", "next", "attention", "waiting", "checking"]  # none: it does not apply
_MOST_REQUESTS_NAMED = 3
_CAUSES_IN_DATA = ("missing_", "bad_")  # how the kinds begin, of what blocks a trade until something is loaded
_RULINGS_AND_CORRECTIONS = ("correction", "credit_event", "credit_auction")  # requests about no one trade
_PAYMENT_TROUBLES = ("missing_instruction", "payment_held", "payment_in_doubt", "unwritten_payment_file")


class Line(NamedTuple):
    """One fact beneath a step, and the page that has its rows."""

    text: str
    address: str | None = None


@dataclass(frozen=True)
class Step:
    """Where one part of the day's work stands."""

    state: State
    says: str  # the state, in this step's own words
    lines: Sequence[Line] = ()
    buttons: Sequence[Button] = ()

    @property
    def is_finished(self) -> bool:
        return self.state in ("done", "none")


_CHECKING = Step("checking", "Checking")
_AFTER_THE_CLOSE = Step("waiting", "After the close")


def _counts(*facts: tuple[int, str, str], address: str | None = None) -> list[Line]:
    """A line for each that is not zero, from its count, its noun and the words that follow."""
    return [Line(f"{counted(count, noun)} {words}".rstrip(), address) for count, noun, words in facts if count]


def _review(lines: Sequence[Line]) -> list[Button]:
    """Leads to the rows of the first."""
    return [Button("Review", line.address, Role.viewer) for line in lines[:1] if line.address]


def _unticked_if(is_old: bool, step: Step) -> Step:
    """An earlier answer may have a tick that the store no longer earns."""
    return replace(step, state=_CHECKING.state, says=_CHECKING.says) if is_old and step.is_finished else step


class Checklist:
    """The steps of one day. `link` gives an address of this day, and `to_form` one of now that leads back here."""

    def __init__(self, day: Day, link: Callable[..., str], to_form: Callable[..., str]) -> None:
        self._day = day
        self._link = link
        self._to_form = to_form

    def steps(self) -> dict[str, Step]:
        """By title, in the order of the work."""
        day = self._day
        is_either_old = day.are_items_old or day.are_needs_old
        steps = {"Data in": _unticked_if(day.are_needs_old, self._data())}
        steps["Checks cleared"] = _unticked_if(day.are_items_old, self._checks())
        steps["Closed"] = self._close(is_ready=all(step.is_finished for step in steps.values()))
        steps["Calls made"] = _unticked_if(day.are_needs_old, self._calls())
        steps["Payments released"] = _unticked_if(is_either_old, self._payments())
        steps["Reconciled"] = _unticked_if(is_either_old, self._reconciliation())
        steps["Signed off"] = self._sign_off([title for title, step in steps.items() if not step.is_finished])
        return steps

    def _to_queue(self, filters: dict[str, str]) -> str:
        """Of a past day too, since only the queue of now can be worked."""
        return self._to_form("/queue", **filters)

    def _queued(self, kinds: Collection[str]) -> list[Line]:
        counts = self._day.items.by_kind if self._day.items else {}
        return [
            Line(f"{term(kind).capitalize()}: {counts[kind]:,} open", self._to_queue({"only.kind": kind}))
            for kind in kinds
            if kind in counts
        ]

    def _waiting(self, requests: Iterable[ApprovalRequest]) -> list[Line]:
        waiting = list(requests)
        if len(waiting) > _MOST_REQUESTS_NAMED:
            return [Line(f"{len(waiting):,} requests wait for a second user", self._to_form("/approvals"))]
        return [
            Line(f"The {each.summary} waits for a second user", self._to_form(f"/approvals/{each.request_id}"))
            for each in waiting
        ]

    def _requests_of(self, *kinds: str) -> list[Line]:
        """A request of these kinds names its days in its summary."""
        day = self._day
        return self._waiting(each for each in day.requests if each.kind in kinds and day.date in each.summary)

    def _if_the_close_stands(self, finished: Step) -> Step:
        """What was done from a close that is out of date may have to be done again."""
        return replace(finished, state="waiting", says="After restating") if self._day.is_out_of_date else finished

    def _data(self) -> Step:
        day = self._day
        records = day.records
        quotes = Button("Load quotes…", self._to_form("/upload/quotes"))
        fixings = Button("Load fixings…", self._to_form("/upload/fixings"))
        if not day.has_market and day.close is None:
            return Step("next", "No quotes yet", [Line("The day begins when its quotes are loaded")], [quotes, fixings])
        quoted = f"{counted(records.quotes, 'quote')} on {counted(records.curves, 'curve')}"
        lines = [Line(quoted, self._link("/reports/quotes", as_of=day.date))]
        if records.carried:
            lines.append(Line(f"Carried over a holiday: {some_of(records.carried)}"))
        if records.unquoted:
            lines.append(Line(f"Quoted for the close before, and not for this day: {some_of(records.unquoted)}"))
        if day.needs is None:
            return replace(_CHECKING, lines=lines)
        lacking = {kind: count for kind, count in day.needs.would_block.items() if kind.startswith(_CAUSES_IN_DATA)}
        for kind, count in sorted(lacking.items()):
            listed = self._link("/reports/missing-fixings", as_of=day.date) if kind == "missing_fixing" else None
            lines.append(Line(f"{counted(count, 'trade')} cannot be valued, for a {term(kind)}", listed))
        # After a close, it is known whether a curve that had no quotes was needed.
        if lacking or (records.unquoted and day.close is None):
            buttons = [fixings, quotes] if "missing_fixing" in lacking else [quotes, fixings]
            if any(kind.endswith("notice") for kind in lacking):
                buttons.insert(0, Button("Load notices…", self._to_form("/upload/notices")))
            return Step("attention", "Incomplete", lines, buttons)
        return Step("done", "Complete", lines)

    def _checks(self) -> Step:
        day = self._day
        if not day.has_market and day.close is None:
            return Step("waiting", "After the data")
        if day.items is None:
            return _CHECKING
        held = (each for each in day.requests if each.trade_id or each.kind in _RULINGS_AND_CORRECTIONS)
        waiting = [] if day.is_past or day.is_locked else self._waiting(held)
        accepted = _counts((day.items.accepted, "item", "accepted with a reason"))
        if open_lines := [*self._queued(CHECKS), *waiting]:
            return Step("attention", "To clear", [*open_lines, *accepted], _review(open_lines))
        if not day.records.is_market_checked:
            off = Line("Market data is not checked, or was not when it was loaded", self._link("/reports/controls"))
            return Step("none", "Turned off", [off])
        return Step("done", "Clear", accepted or [Line("No quote, fixing, deal or limit is in doubt")])

    def _close(self, is_ready: bool) -> Step:
        day = self._day
        if day.is_closing:
            return Step("checking", "Running", [Line("It runs on the server, so you may leave this page")])
        if day.close is None or day.overview is None:
            run = [Button("Run the close", "/close", posts={"date": day.date})]
            if is_ready:
                return Step("next", "Ready", [Line("Fires the day's events, and values every trade")], run)
            return Step("waiting", "After the checks", (), run if day.has_market else ())
        close = day.close
        version = f", as version {close.version}" if close.version > 1 else ""
        made = f"{counted(close.trades, 'trade')}, by {day.overview.closed_by} at {time(day.overview.closed_at)} UTC"
        lines = [Line(made + version, self._link(f"/journal/{close.sequence}"))]
        lines += _counts((close.blocked, "trade", "blocked"), address=self._link("/reports/exceptions", as_of=day.date))
        if day.records.has_changed:
            taken_in = ". They fall into the open period" if day.is_locked else ", and its figures leave them out"
            lines.append(Line(f"Trades or market data have changed since{taken_in}"))
        waiting = self._requests_of("restatement", "close_withdrawal")
        buttons = [] if day.is_locked or waiting else self._ways_to_mend(close.blocked)
        if day.is_out_of_date:
            return Step("attention", "Out of date", [*lines, *waiting], buttons)
        if close.blocked:
            return Step("attention", "Incomplete", [*lines, *waiting], buttons)
        return Step("done", "Complete", [*lines, *waiting], buttons)

    def _ways_to_mend(self, blocked: int) -> list[Button]:
        day = self._day
        dated = {"date": day.date}
        later = " and every later close" if day.is_past else ""
        restate = Button(
            "Restate…",
            "/close",
            posts=dated | {"restate": "1"},
            consequence=f"This values {day.date}{later} again, as a new version. The old one is kept.",
            confirm=f"Restate {day.date}",
            reason="required",
            is_rare=not day.is_out_of_date,
        )
        if day.is_past:
            return [restate]
        withdraw = Button(
            "Withdraw this close…",
            self._to_form("/close/withdraw"),
            posts=dated,
            consequence="For a mistyped date. The payments and events that it fired are taken back.",
            confirm=f"Withdraw the close of {day.date}",
            reason="required",
            is_rare=True,
        )
        retry = [Button("Value the blocked trades", "/close", posts=dated)] if blocked else []
        return [*retry, restate, withdraw]

    def _calls(self) -> Step:
        day = self._day
        if day.needs is None:
            return _CHECKING
        calls = day.needs.calls
        if not calls.annexes:
            return Step("none", "No annex", [Line("No counterparty has a collateral annex in force")])
        if day.close is None:
            return _AFTER_THE_CLOSE
        lines = _counts(
            (calls.to_send, "call", "to send"),
            (calls.to_agree, "call", "on us, to agree"),
            (calls.to_clear, "amount", "of cleared margin to record"),
            (calls.unknown, "call", "that cannot be worked out"),
            (calls.made, "call", "made"),
            (calls.unanswered, "call", "not yet answered"),
            (calls.disputed, "call", "disputed"),
            address=self._link("/collateral", as_of=day.date if day.is_past else None),
        )
        is_due = calls.to_send or calls.to_agree or calls.to_clear
        if day.is_past and (is_due or calls.unknown):
            return Step("attention", "Not made", lines)
        if calls.unknown:
            return Step("attention", "Held up", lines, self._ways_to_call(calls))
        if is_due:
            return Step("next", "Due", lines, self._ways_to_call(calls))
        if calls.made:
            return self._if_the_close_stands(Step("done", "Made", lines))
        return self._if_the_close_stands(Step("none", "None due", [Line("No annex calls for collateral to move")]))

    def _ways_to_call(self, calls: DayCalls) -> list[Button]:
        ways = (
            (calls.to_send, "Send calls…", "send"),
            (calls.to_agree, "Agree a call…", "agree"),
            (calls.to_clear, "Margin cleared trades…", "clear"),
        )
        return [Button(label, self._to_form(f"/collateral/{form}")) for count, label, form in ways if count]

    def _payments(self) -> Step:
        day = self._day
        if day.needs is None or day.items is None:
            return _CHECKING
        payments = day.needs.payments
        listed = self._link("/reports/payments", from_date=min(payments.unsent_dates, default=day.date))
        lines = _counts(
            (len(payments.unsent_dates), "payment", "to release"),
            (payments.released, "payment", "released"),
            (payments.receipts, "payment", "to us"),
            address=listed,
        )
        waiting = self._requests_of("payment_release")
        troubles = self._payment_troubles(payments, day.items.unsent_earlier)
        lines += [*waiting, *troubles]
        if payments.unsent_dates and waiting:
            return Step("attention", "Awaits approval", lines, _review(waiting))
        if payments.unsent_dates:
            values = {"date": min(payments.unsent_dates), "action": "preview"}
            release = Button("Release…", self._to_form("/payments/instruct"), posts=values)
            return Step("attention" if troubles else "next", "Due", lines, [release])
        if troubles:
            return Step("attention", "Held up", lines, _review(troubles))
        if day.last_close is None:
            return replace(_AFTER_THE_CLOSE, lines=[*lines, Line("The first close finds any that are past due")])
        # Until every trade has been valued, more of the day's flows may yet be fixed.
        if day.close is None:
            return replace(_AFTER_THE_CLOSE, lines=lines or [Line("Nothing that is fixed so far is ours to pay")])
        if day.close.blocked:
            return Step("waiting", "Not all known", [*lines, Line("A blocked trade may have more to pay")])
        if payments.released:
            return self._if_the_close_stands(Step("done", "Released", lines))
        return self._if_the_close_stands(Step("none", "Nothing to pay", lines))

    def _payment_troubles(self, payments: DayPayments, unsent_earlier: int) -> list[Line]:
        troubles = _counts(
            (payments.failed, "payment", "failed"),
            (payments.changed, "payment", "changed after instruction"),
            (unsent_earlier, "earlier payment", "that we owe and have not sent"),
            address=self._to_queue({"about": "payments"}),
        )
        return [*troubles, *self._queued(_PAYMENT_TROUBLES)]

    def _reconciliation(self) -> Step:
        """The books are proved for each close. A bank statement is needed only where cash was to move."""
        day = self._day
        if day.close is None:
            return _AFTER_THE_CLOSE
        if day.needs is None or day.items is None:
            return _CHECKING
        records = day.records
        payments = day.needs.payments
        through = records.cash_reconciled_through
        lacks_statement = bool(payments.count) and (through is None or through < day.date)
        lines = _counts((day.items.breaks, "break", "open"), address=self._to_form("/breaks"))
        buttons = []
        if records.is_proved:
            lines.append(Line("The books were proved"))
        else:
            stale = "The books were proved for an earlier version"
            lines.append(Line(stale if records.was_proved else "No proof of the books is recorded"))
            buttons += [] if day.is_past else [Button("Prove the books", self._to_form("/breaks/books"), posts={})]
        if lacks_statement:
            lines.append(Line("No bank statement reaches this day"))
        elif through and payments.count:
            lines.append(Line(f"Cash is reconciled through {through}"))
        lines += _counts((payments.unsettled, "payment", "not yet settled"))
        overdue = self._queued(("overdue_payment",))
        lines += overdue
        lacks_cash = lacks_statement or bool(payments.unsettled or overdue)
        buttons.append(Button("Reconcile cash…", self._to_form("/upload/cash"), is_rare=not lacks_cash))
        buttons.append(Button("Reconcile trades…", self._to_form("/upload/statement"), is_rare=True))
        if day.items.breaks:
            return Step("attention", "Open breaks", lines, [*_review(lines), *buttons])
        if lacks_cash or not records.is_proved:
            return Step("next", "To do", lines, buttons)
        return self._if_the_close_stands(Step("done", "Agreed", lines, buttons))

    def _sign_off(self, unfinished: Sequence[str]) -> Step:
        day = self._day
        if day.overview is None:
            return _AFTER_THE_CLOSE
        dated = {"date": day.date}
        waiting = self._requests_of("sign_off", "reopening")
        if signer := day.overview.signed_off_by:
            reopen = Button(
                "Reopen…",
                self._to_form("/close/reopen"),
                posts=dated,
                consequence="This undoes every sign-off of this day or a later one.",
                confirm=f"Reopen {day.date}",
                reason="required",
                is_rare=True,
            )
            signed = Line(f"This close is signed off by {signer}", self._link("/reports/sign-offs"))
            return Step("done", "Locked", [signed, *waiting], [] if waiting else [reopen])
        locked = f". The closes through {day.locked_through} are" if day.locked_through else ""
        lines = [Line(f"This close is not signed off{locked}"), *waiting]
        if waiting:
            return Step("attention", "Awaits approval", lines, _review(waiting))
        if day.items is None:
            return replace(_CHECKING, lines=lines)
        if high := day.items.high:
            stops = _counts((high, "item", "of high severity to mend or acknowledge first"))
            queue = Button("Review", self._to_queue({"only.severity": "high"}), Role.viewer)
            return Step("waiting", "Held up", [*lines, *stops], [queue])
        caution = f" Not finished: {', '.join(unfinished).lower()}." if unfinished else ""
        sign = Button(
            "Sign off…",
            self._to_form("/close/sign-off"),
            posts=dated,
            consequence=f"This locks every close through this one. Later corrections go into the open period.{caution}",
            confirm=f"Sign off {day.date}",
        )
        return Step("waiting" if unfinished else "next", "Not signed" if unfinished else "Ready", lines, [sign])

"""What can be done to a trade from its page, and the inputs of each, which follow the method's own arguments."""

from dataclasses import replace
from inspect import Parameter, signature
from typing import Any, NamedTuple

from booking.instructions import Amendment, Inheritance, Reversal
from booking.post_trade.changes.amendments import HEADER_FIELDS
from booking.post_trade.history import TradeHistory
from booking.post_trade.offers import offered
from booking.post_trade.replay import replayed
from lifecycle.market.markets import Markets
from persistence.journal.view import View
from persistence.queries.trade_queries import party_names
from products.core.errors import RefusedError
from products.legs.packing import LEG_TYPES
from products.registry import ticket_type
from reporting.sheets.trade_sheet import term_text
from swapbook.api.store import Swapbook
from swapbook.web.pages.forms import Group, Input, input_for

OTHER_FIELDS = "other_fields"
_REASON = Input("reason", required=True, wide=True, hint="For whoever audits this later")
_LONGEST_HINT = 80


class Change(NamedTuple):
    label: str
    noun: str
    about: str
    hints: dict[str, str] = {}  # noqa: RUF012 (never changed)
    needs_leg: str | None = None


_PART, _FEE = "Empty: all that is outstanding", "Cash that we receive; negative if we pay"
CHANGES = {
    "amend": Change("Amend", "amendment", "Fill in only what changes."),
    "terminate": Change(
        "Terminate", "termination", "Flows paid on or before the date stand.", {"notional": _PART, "fee": _FEE}
    ),
    "increase": Change(
        "Increase", "increase", "Flows paid after the date grow.", {"notional": "How much to add", "fee": _FEE}
    ),
    "novate": Change(
        "Novate",
        "novation",
        "Flows paid after the date move to another counterparty. A part becomes a new, linked trade.",
        {"notional": _PART, "to": "The new counterparty", "new_trade_id": "Of a part. Empty: one is made up"},
    ),
    "transfer": Change("Transfer", "transfer", "The trade moves to another book.", {"to": "The new book"}),
    "transition": Change(
        "Transition",
        "transition",
        "Periods that start on or after the date pay an overnight index, plus a spread, in place of a term rate.",
        {
            "index": "The overnight index",
            "spread": "On top of the leg's own, like 26.161bp",
            "from_index": "Only where two legs could move",
            "averaging": "Empty: compounded",
            "lookback_days": "Empty: 2",
            "observation_shift": "Empty: yes",
        },
        "term",
    ),
    "exercise": Change(
        "Exercise",
        "exercise",
        "Records that whichever side holds the right has used it.",
        {
            "notional": _PART,
            "rate": "A cash settlement's swap rate, or a credit option's upfront. Empty: from the day's curves",
            "amount": "Cash settlement only: in place of the rate",
            "new_trade_id": "Of the swap that it books. Empty: one is made up",
        },
        "right",
    ),
    "credit_trigger": Change(
        "Trigger", "trigger", "Notice that the trade settles on a restructuring.", {"entity": "For an index"}, "credit"
    ),
    "credit_settle": Change(
        "Settle", "settlement", "Settles a defaulted trade apart from any auction.", {"price": "Per 100"}, "credit"
    ),
    "cancel": Change(
        "Cancel",
        "cancellation",
        "For a trade that should never have existed: its cash and P&L reverse. To end a real one, terminate it.",
    ),
    "reverse": Change("Reverse", "reversal", "Undoes one change. The others stay."),
}


def _reversible(history: TradeHistory) -> dict[str, str]:
    standing = reversed(history.standing().items())
    return {str(n): f"{n}: {found.TYPE}" for n, found in standing if not isinstance(found, Reversal | Inheritance)}


def changes_offered(history: TradeHistory) -> dict[str, Change]:
    return {name: CHANGES[name] for name in offered(history)}


def groups_of(name: str, view: View, history: TradeHistory) -> list[Group]:
    if name == "amend":
        return _amendment_groups(view, history)
    inputs = []
    for field, parameter in signature(getattr(Swapbook, name)).parameters.items():
        found = Input(field, required=parameter.default is Parameter.empty, hint=CHANGES[name].hints.get(field, ""))
        if field == "to":
            found = replace(found, suggestions=party_names(view, "book" if name == "transfer" else "counterparty"))
        elif field == "date":
            found = replace(found, placeholder="YYYY-MM-DD")
        elif field == "observation_shift":
            found = replace(found, choices={"true": "yes", "false": "no"})
        elif field == "version":
            found = replace(found, required=True, choices=_reversible(history))
        elif field == "reason":
            reason = replace(_REASON, required=found.required)
        if field not in ("self", "trade_id", "reason", "if_version", "dry_run"):
            inputs.append(found)
    return [Group("", [*inputs, reason])]


def _with_value(found: Input, value: Any) -> Input:
    now = "" if value is None else f"Now {term_text(found.name, value)}"
    hint = now if len(now) <= _LONGEST_HINT else f"{now[:_LONGEST_HINT]}…"
    return replace(found, required=False, hint=hint)


def _amendment_groups(view: View, history: TradeHistory) -> list[Group]:
    draft = replayed(history, Markets(view))
    if ticket := draft.ticket:
        fields = ticket_type(ticket["product"]).model_fields
        # A leg that was amended by itself no longer has the ticket's value.
        amendments = [found for _, found in history.changes() if isinstance(found, Amendment)]
        by_leg = {path.split(".")[2] for found in amendments for path in found.changes if path.startswith("legs.")}
        values = ticket | dict.fromkeys(by_leg, "as its legs have it")
        values |= {name: history.terms[name] for name in HEADER_FIELDS if name in history.terms}
        inputs = [
            _with_value(input_for(n, info), values.get(n))
            for n, info in fields.items()
            if n not in ("trade_id", "product")
        ]
        groups = [Group("New values", [one for one in inputs if one.hint])]
        unused = [one for one in inputs if not one.hint]
    else:
        groups, unused = [Group("New values", [_with_value(Input(n), history.terms.get(n)) for n in HEADER_FIELDS])], []
        for position, leg in enumerate(draft.terms["legs"]):
            if draft.booked_as[position] == position:
                fields = LEG_TYPES[leg["kind"]].model_fields
                inputs = [_with_value(input_for(n, fields[n]), leg[n]) for n in leg if n != "kind"]
                named = [replace(one, name=f"legs.{position + 1}.{one.name}", label=one.name) for one in inputs]
                groups.append(Group(f"Leg {position + 1}: {leg['kind']}", named))
    other = Input(OTHER_FIELDS, wide=True, hint="Like legs.2.spread=10bp; fee= puts a field back to its default")
    effective = Input("effective", placeholder="YYYY-MM-DD", hint="Empty: a correction, from inception")
    return [
        *groups,
        Group("More terms", [*unused, other], is_folded=True),
        Group("From when, and why", [effective, _REASON]),
    ]


def arguments_of(name: str, values: dict[str, str]) -> dict[str, Any]:
    """For the method of that name."""
    if name != "amend":
        required = [
            n for n, found in signature(getattr(Swapbook, name)).parameters.items() if found.default is Parameter.empty
        ]
        if missing := [field for field in required[2:] if field not in values]:
            raise RefusedError(*(f"{field}: is required." for field in missing))
        if name == "reverse" and not (values.get("version", "").isdecimal() and len(values["version"]) < 10):
            raise RefusedError("version: choose the change to undo.")
        return {field: int(text) if field == "version" else text for field, text in values.items()}
    changes = {field: text for field, text in values.items() if field not in ("reason", "effective", OTHER_FIELDS)}
    for setting in filter(str.strip, values.get(OTHER_FIELDS, "").split(";")):
        field, equals, text = (part.strip() for part in setting.partition("="))
        if not equals or field.lower() in changes:
            raise RefusedError(f"{OTHER_FIELDS}: write FIELD=VALUE, each field once, with semicolons between them.")
        changes[field.lower()] = text
    if not changes:
        raise RefusedError("Fill in at least one new value.")
    return {"changes": changes, "reason": values.get("reason", ""), "effective": values.get("effective")}

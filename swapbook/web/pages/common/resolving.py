"""The buttons that resolve an item of the queue. Each leads to a preview or a form, and back again."""

from collections.abc import Collection, Iterator

from fastapi import Request

from products.core.remedies import Mention, reworded_from_command_line
from swapbook.access.roles import Role
from swapbook.api.internal.operations import INSTRUCTIONS_BY_OPERATION
from swapbook.api.internal.values import NOT_INSTRUCTED
from swapbook.web.pages.common.buttons import Button, allowed
from swapbook.web.pages.common.layout import link, moment_of, trade_link
from swapbook.web.pages.common.tables import Row

MOST_ROWS_AT_ONCE = 200  # of a bulk action
_COLLATERAL_STEPS = {
    "collateral_send": "Send the call",
    "collateral_agree": "Agree the call",
    "collateral_resolve": "End the dispute",
    "collateral_clear": "Record the margin",
    "collateral_interest": "Settle the interest",
    "collateral_settle": "Confirm the transfer",
}
_UPLOADS = {
    "load_quotes": ("Load quotes", "quotes"),
    "load_fixings": ("Load fixings", "fixings"),
    "load_notices": ("Load notices", "notices"),
    "load_accounts": ("Load instructions", "accounts"),
}
# The page that deals with each of the kinds that no one form resolves.
_PAGES = {
    "limit": ("See the limit", "/limits"),
    **dict.fromkeys(("payment_changed", "payment_held", "payment_in_doubt"), ("See the payments", "/payments")),
}
_MARK = "\0"


def _remedies(message: str) -> list[Mention]:
    """The operations that a message names, in its order."""
    mentions: list[Mention] = []

    def note(mention: Mention) -> str:
        mentions.append(mention)
        return ""

    reworded_from_command_line(message, note)
    return [mention for mention in mentions if mention.operation]


def without_remedy(message: str) -> str:
    """Less its last sentence, if that alone names operations: the buttons beside it say the same."""
    rest, _, last = reworded_from_command_line(message, lambda mention: _MARK).rpartition(". ")
    return f"{rest}." if rest and _MARK in last and _MARK not in rest else message


class Resolver:
    """Gives the buttons for a row of the queue report. An item's own remedy says which form it needs."""

    def __init__(self, request: Request, back: str, own_requests: Collection[int] = ()) -> None:
        self._request = request
        self._back = back
        self._own_requests = {str(number) for number in own_requests}

    def buttons(self, row: Row) -> list[Button]:
        """The likeliest first. They work on the store as it is now, so a view of the past has none."""
        if row["acknowledged_by"] or any(moment_of(self._request)):
            return []
        buttons = list(self._of_group(row) if row["items"] else self._of_item(row))
        if row["kind"] != "approval":
            buttons.append(self._bulk("Acknowledge", "acknowledge", row["id"]))
        return allowed(buttons, self._request.state.caller, may_change=True)

    def _to(self, label: str, path: str, least_role: Role = Role.operations, **query: object) -> Button:
        return Button(f"{label}…", link(self._request, path, **query, back=self._back), least_role)

    def _bulk(self, label: str, action: str, key: str) -> Button:
        return Button(f"{label}…", f"/bulk/{action}", posts={"ids": key, "back": self._back})

    def _release(self, row: Row) -> Button:
        """It previews all that we owe the counterparty on the row's day."""
        values = {"date": row["date"], "counterparty": row["subject"], "action": "preview"}
        return Button("Release…", link(self._request, "/payments/instruct", back=self._back), posts=values)

    def _of_group(self, row: Row) -> Iterator[Button]:
        if row["kind"] == "overdue_payment" and row["items"] <= MOST_ROWS_AT_ONCE:
            yield self._bulk(f"Settle all {row['items']}", "overdue-settled", row["id"])
        yield from self._uploads(row)
        members = link(self._request, "/queue", item=row["id"], back=self._back)
        yield Button(f"List the {row['items']:,}", members, Role.viewer)

    def message(self, row: Row) -> str:
        """The item's message, without a remedy that one of its buttons carries out."""
        mends = (each.least_role != Role.viewer and each.address != "/bulk/acknowledge" for each in self.buttons(row))
        message: str = row["message"]
        return without_remedy(message) if any(mends) else message

    def _of_item(self, row: Row) -> Iterator[Button]:
        kind = row["kind"]
        subject = row["subject"]
        if kind == "approval":
            yield from self._of_request(subject.removeprefix("request "))
        elif kind == "overdue_payment":
            if NOT_INSTRUCTED in row["message"]:
                yield self._release(row)
            yield self._bulk("Settle", "overdue-settled", row["id"])
            yield self._bulk("Write off", "overdue-written-off", row["id"])
        elif kind == "open_break":
            number = row["message"].removeprefix("break ").partition(",")[0]
            yield self._bulk("Close as explained", "explain", number)
            yield Button("See the break", link(self._request, f"/breaks/{number}", back=self._back), Role.viewer)
        elif kind == "suspect_quote":
            tenor = row["message"].removeprefix(f"{subject} ").partition(" is ")[0]  # of the first that is in doubt
            yield self._to("Correct the quote", "/market-data/quote", date=row["date"], curve=subject, tenor=tenor)
        elif kind == "suspect_fixing":
            yield self._to("Correct the fixing", "/market-data/fixing", date=row["date"], index=subject)
        elif kind == "unconfirmed":
            yield self._to("Confirm", "/trades", view="confirmations", counterparty=subject)
        elif kind == "unwritten_payment_file":
            yield Button("Download the file", "/payments/file", posts={"message_id": subject})
        elif kind in _PAGES:
            label, path = _PAGES[kind]
            yield Button(label, link(self._request, path, back=self._back), Role.viewer)
        elif kind in ("margin_call", "collateral_income"):
            yield from self._collateral_steps(row)
        else:
            yield from self._uploads(row)
            yield from self._changes(row)

    def _of_request(self, number: str) -> Iterator[Button]:
        """Nobody decides their own."""
        if number in self._own_requests:
            yield self._to("See or withdraw", f"/approvals/{number}", Role.trader)
        else:
            yield self._to("Approve or reject", f"/approvals/{number}")

    def _collateral_steps(self, row: Row) -> Iterator[Button]:
        for remedy in _remedies(row["message"]):
            if remedy.operation in _COLLATERAL_STEPS:
                given = {option.name: option.value for option in remedy.options if option.name in ("annex", "date")}
                is_of_a_transfer = remedy.operation == "collateral_settle"
                about = {"id": remedy.arguments[:1]} if is_of_a_transfer else {"counterparty": row["subject"], **given}
                path = f"/collateral/{remedy.operation.removeprefix('collateral_')}"
                yield self._to(_COLLATERAL_STEPS[remedy.operation], path, Role.operations, **about)
                if remedy.operation == "collateral_agree":
                    yield self._to("Dispute the call", "/collateral/dispute", Role.operations, **about)

    def _uploads(self, row: Row) -> Iterator[Button]:
        for remedy in _remedies(row["message"]):
            if remedy.operation in _UPLOADS:
                label, name = _UPLOADS[remedy.operation]
                yield self._to(label, f"/upload/{name}")

    def _changes(self, row: Row) -> Iterator[Button]:
        """Such as amending, cancelling or exercising the trade that the item is about."""
        for remedy in _remedies(row["message"]) if row["trades"] else ():
            if instruction := INSTRUCTIONS_BY_OPERATION.get(remedy.operation or ""):
                form = trade_link(self._request, row["subject"], f"/change/{remedy.operation}", back=self._back)
                yield Button(f"{instruction.LABEL}…", form, Role.trader)

"""The forms that change a booked trade."""

from fastapi import APIRouter, Request, Response

from booking.post_trade.history import TradeHistory
from persistence.queries.blotter_queries import TradeFilter
from persistence.queries.trade_queries import version_entries
from products.core.errors import MissingError, RefusedError, StaleError
from reporting.report import Report, columns
from reporting.sheets.blotter import blotter
from reporting.sheets.trade_sheet import with_separators
from swapbook.api.post_trade import ChangeResult
from swapbook.web.callers import Caller, PostedForm, Trader
from swapbook.web.pages.changes import CHANGES, arguments_of, groups_of
from swapbook.web.pages.forms import Form, Preview
from swapbook.web.pages.layout import given, trade_link

router = APIRouter()


def _form(request: Request, caller: Caller, name: str, path: str) -> Form:
    if name not in CHANGES:
        raise MissingError(f"there is no such change. Choose from {', '.join(CHANGES)}.")
    trade_id = given(request, "id") or path
    with caller.book._reading() as view:
        history = TradeHistory(version_entries(view, trade_id))
        groups = groups_of(name, view, history)
        listed = blotter(view, TradeFilter(trade=trade_id), None).report
    row = dict(zip(listed.names, listed.rows[0], strict=True))
    left = f"{row['currency']} {row['outstanding']:,.2f} is outstanding." if row["outstanding"] else ""
    context = {"change": CHANGES[name], "name": name, "history": history, "place": trade_id, "version": history.version}
    return Form(request, "trades/change.html", groups, context | {"size": left})


@router.get("/change/{name}/{path:path}")
def change_form(request: Request, caller: Trader, name: str, path: str) -> Response:
    return _form(request, caller, name, path).page()


@router.post("/change/{name}/{path:path}")
def change(request: Request, caller: Trader, posted: PostedForm, name: str, path: str) -> Response:
    form = _form(request, caller, name, path)
    form.read(posted)
    trade_id, seen = form.context["place"], str(posted.get("if_version", ""))
    if not (seen.isdecimal() and len(seen) < 10):
        return form.page(RefusedError("The form has lost its version. Preview it again."))
    form.context["version"] = int(seen)

    def made(dry_run: bool) -> ChangeResult:
        try:
            method = getattr(caller.book, name)
            result: ChangeResult = method(
                trade_id, **arguments_of(name, form.values), if_version=int(seen), dry_run=dry_run
            )
        except StaleError:
            form.context = _form(request, caller, name, path).context
            last = form.context["history"].entries[-1]
            raise StaleError(
                f"While this form was open, {last.user} recorded version {form.context['version']} ({last.type}"
                f"{', ' * bool(last.reason)}{last.reason}). Check that your change still holds, and preview it again."
            ) from None
        return result

    def preview() -> Preview:
        result = made(dry_run=True)
        rows = [(version.trade_id, *found) for version in result.versions for found in version.differences]
        terms = Report("Changes to the terms", columns("text", "trade field before after"), rows)
        new = [f"It books {found.trade_id} as a new, linked trade." for found in result.versions if found.version == 1]
        return Preview(
            [*([with_separators(terms)] if rows else []), *filter(None, [result._effect])], [*new, *result.warnings]
        )

    def commit() -> str:
        return trade_link(request, trade_id, done=made(dry_run=False).versions[0].version, as_of=None, known_at=None)

    return form.answer(posted, preview, commit)

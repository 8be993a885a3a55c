"""The forms that record, correct and withdraw a credit event or an auction."""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple

from fastapi import APIRouter, Request, Response

from booking.credit.rulings import RulingResult, described
from persistence.journal.view import View
from persistence.queries.market_queries import stored_determinations
from products.core.errors import Problem, RefusedError
from products.families.credit.determinations import Auction, CreditEvent
from products.reference.credit_fields import EVENT_TYPES
from reporting.report import Column, Report, columns
from reporting.reports.approvals import MOST_TRADES_VALUED
from swapbook.api.previews import Trial
from swapbook.api.store import Swapbook
from swapbook.web.callers import Caller, Operations, PostedForm
from swapbook.web.pages.forms import Form, Group, Input, Preview
from swapbook.web.pages.layout import given, heading, link

router = APIRouter()
Name = Literal["event", "auction"]
MOST_LISTED = 500
_RULINGS: dict[str, type[CreditEvent] | type[Auction]] = {kind.KIND: kind for kind in (CreditEvent, Auction)}
_MENDS = {"correct": "Correct it", "withdraw": "Withdraw it"}


class Kind(NamedTuple):
    method: Callable[..., RulingResult]
    label: str
    inputs: list[Input]


KINDS = {
    "event": Kind(
        Swapbook.credit_event,
        "Credit event",
        [
            Input("type", choices={word: heading(word) for word in EVENT_TYPES}),
            Input("date", placeholder="YYYY-MM-DD", hint="Premium accrues through it"),
        ],
    ),
    "auction": Kind(
        Swapbook.credit_auction,
        "Auction",
        [
            Input("price", hint="Per 100, like 8.625"),
            Input("date", placeholder="YYYY-MM-DD", hint="Of the auction"),
            Input("settlement_date", placeholder="YYYY-MM-DD", hint="When protection is paid"),
        ],
    ),
}


def _standing(view: View) -> Report:
    """Latest first."""
    found = sorted(stored_determinations(view).items(), key=lambda item: -item[1].day)
    rows = [(name, described(_RULINGS[kind].read(one.facts))) for (name, kind, _), one in found if kind in _RULINGS]
    notes = [f"These are the latest {MOST_LISTED} of {len(rows):,}."] * (len(rows) > MOST_LISTED)
    return Report("Recorded so far", columns("text", "entity ruling"), rows[:MOST_LISTED], notes)


def _form(request: Request, caller: Caller, name: str) -> Form:
    entity = Input("entity", required=True, hint="The name, not an index")
    seniority = Input("seniority", choices=("senior", "subordinated"), hint="Empty: all its debt")
    mending = [Input("mistake", choices=_MENDS, hint="In one that is recorded"), Input("reason", wide=True)]
    groups = [Group("", [entity, *KINDS[name].inputs, seniority]), Group("To mend a mistake", mending)]
    with caller.book._reading() as view:
        context = {"kinds": KINDS, "name": name, "standing": _standing(view), "place": ""}
    return Form(request, "trades/credit.html", groups, context)


def _arguments(values: dict[str, str]) -> dict[str, Any]:
    if "entity" not in values:
        raise RefusedError("entity: is required.")
    if values.get("mistake") not in (None, *_MENDS):
        raise RefusedError("mistake: choose whether to correct or withdraw it.")
    facts = {field: text for field, text in values.items() if field != "mistake"}
    return facts | {mend: values.get("mistake") == mend for mend in _MENDS}


def _reach(result: RulingResult) -> Report:
    is_withdrawn = result.action == "withdrawn"
    covered = "no longer covered" if is_withdrawn else "covered"
    rows = [
        (line.trade_id, covered, "bought" if line.notional > 0 else "sold", line.currency, abs(line.notional))
        if line.is_covered
        else (line.trade_id, f"not covered: {line.reason}", None, None, None)
        for line in sorted(result.trades, key=lambda line: not line.is_covered)
    ]
    reach = f"It {'covered' if is_withdrawn else 'covers'} {len(result.covered):,} of the {len(rows):,} on the name."
    notes = [reach, *[f"These are the first {MOST_LISTED}."] * (len(rows) > MOST_LISTED)]
    layout = [*columns("text", "trade_id outcome protection currency"), Column("notional", "value")]
    title = f"Trades on {result.entity}, once the {result.description} is {result.action}"
    return Report(title, layout, rows[:MOST_LISTED], notes)


@router.get("/credit/{name}")
def ruling_form(request: Request, caller: Operations, name: Name) -> Response:
    form = _form(request, caller, name)
    form.values = {"entity": given(request, "entity") or ""}
    return form.page()


@router.post("/credit/{name}")
def rule(request: Request, caller: Operations, posted: PostedForm, name: Name) -> Response:
    form = _form(request, caller, name)
    form.read(posted)
    form.context["place"] = " ".join(form.values.get("entity", "").upper().split())

    def made(book: Swapbook) -> RulingResult:
        try:
            return KINDS[name].method(book, **_arguments(form.values))
        except RefusedError as error:
            remedy = "choose 'Correct it' and give a reason"
            error.problems = tuple(
                Problem(text.replace("give `correct=True, reason=TEXT`", remedy)) for text in error.problems
            )
            raise

    def preview() -> Preview:
        result = made(trial := Trial(caller.book._store, caller.user))
        if result.action == "unchanged":
            raise RefusedError(f"the {result.description} is recorded already.")
        warnings = [f"The effect is that on the first {MOST_TRADES_VALUED} trades."] * trial.is_cut_short
        return Preview([_reach(result), *filter(None, [trial.effect])], [*result.warnings, *warnings])

    def commit() -> str:
        result = made(caller.book)
        return link(request, f"/credit/{name}", done=result.action, entity=result.entity, as_of=None, known_at=None)

    return form.answer(posted, preview, commit)

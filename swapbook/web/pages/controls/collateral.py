"""The day's margin calls, what is held, and the forms for each step of the work."""

from collections.abc import Callable
from dataclasses import replace
from inspect import Parameter, getdoc, signature
from typing import Any, Literal, NamedTuple

from fastapi import APIRouter, Request, Response

from products.core.errors import RefusedError
from reporting.report import Column, Report
from swapbook.api.argument_types import DateLike
from swapbook.api.internal.operations import Elections
from swapbook.api.internal.previews import SummaryPreview
from swapbook.api.store import Swapbook
from swapbook.web.background import slow_reports
from swapbook.web.pages.common.context import RequestContext
from swapbook.web.pages.common.forms import (
    DATE_FORMAT,
    Fieldset,
    Form,
    Input,
    Preview,
    input_for_argument,
    listed_items,
)
from swapbook.web.pages.common.layout import counterparty_link, given, link
from swapbook.web.requests.callers import Caller, Operations, PostedForm, Viewer
from swapbook.web.responses.wording import for_page

router = APIRouter()
MOST_LISTED = 50  # of the latest calls, and of the latest transfers
ActionName = Literal[
    "send", "agree", "dispute", "resolve", "move", "settle", "cancel", "interest", "clear", "security", "terms"
]
LABELS: dict[ActionName, str] = {
    "send": "Send calls",
    "agree": "Agree a call",
    "dispute": "Dispute a call",
    "resolve": "End a dispute",
    "move": "Record a transfer",
    "settle": "Confirm a transfer",
    "cancel": "Cancel a transfer or call",
    "interest": "Settle interest",
    "clear": "Margin cleared trades",
    "security": "Describe a security",
    "terms": "Terms of an annex",
}
_YES_OR_NO = {"true": "yes", "false": "no"}
_INPUT_LABELS = {"name": "counterparty", "lei": "LEI", "netting": "netting on a default"}
_CHOICES = {
    "collateral": {"none": "none", "one_way": "one way: only they post", "two_way": "two way"},
    "payment_netting": {"all": "across all trades", "trade": "within each trade"},
}
_LISTS = ("quotes", "npv")
_HINTS = {
    "amount": "Positive if it comes to us",
    "margin_period": "Business days, such as 10",
    "collateral_held": "Negative if we have posted",
    "entity": "Whose CDS curve gives its default risk",
    "annex": "If there are several",
    "by_hand": "Yes records no transfer",
    "settlement_date": "Default: as the annex says",
    "exposure": "Positive if they would owe us",
    "their_exposure": "Positive if they would owe us",
    "quotes": "One to a line, like `IRS-001=250000`",
    "npv": "One to a line, like `USD=2150000`",
}
_SECTIONS = ("margin", "margin-calls", "collateral", "collateral-transfers")


class _Action(NamedTuple):
    """One form, which calls one method. Its inputs are the method's arguments."""

    name: ActionName

    @property
    def method(self) -> Callable[..., Any]:
        method: Callable[..., Any] = getattr(
            Swapbook, "set_counterparty" if self.name == "terms" else f"collateral_{self.name}"
        )
        return method

    @property
    def parameters(self) -> dict[str, Parameter]:
        return {name: each for name, each in signature(self.method).parameters.items() if name != "self"}

    def arguments(self, values: dict[str, str]) -> dict[str, Any]:
        arguments: dict[str, Any] = {}
        for name, parameter in self.parameters.items():
            if name in values:
                arguments[name] = _typed(parameter, values[name])
            elif parameter.default is Parameter.empty:
                raise RefusedError("is required.", field=name)
        return arguments


def _is_switch(parameter: Parameter) -> bool:
    return parameter.annotation in (bool, bool | None)


def _typed(parameter: Parameter, text: str) -> object:
    if _is_switch(parameter):
        if text not in _YES_OR_NO:
            raise RefusedError("choose yes or no.", field=parameter.name)
        return text == "true"
    if parameter.annotation == int | None:
        if not (text.isascii() and text.isdecimal()) or len(text) > 6:
            raise RefusedError("must be a whole number.", field=parameter.name)
        return int(text)
    return listed_items(text) if parameter.name in _LISTS else text


def _input(parameter: Parameter, counterparties: list[str]) -> Input:
    name = parameter.name
    return Input(
        name,
        label=_INPUT_LABELS.get(name),
        required=parameter.default is Parameter.empty,
        choices=_YES_OR_NO if _is_switch(parameter) else _CHOICES.get(name),
        suggestions=counterparties if name in ("name", "counterparty") else (),
        hint=_HINTS.get(name, ""),
        placeholder=DATE_FORMAT if parameter.annotation in (DateLike, DateLike | None) else "",
        wide=name in ("reason", *_LISTS),
        is_list=name in _LISTS,
    )


def _form(request: Request, caller: Caller, action: _Action) -> Form:
    with caller.api.reading() as reader:
        counterparties = reader.party_names("counterparty")
    elections = {each.name: each for each in Elections.arguments()} if action.name == "terms" else {}
    own = [_input(each, counterparties) for name, each in action.parameters.items() if name not in elections]
    fieldsets = [Fieldset("", sorted(own, key=lambda one: one.name == "reason"))]  # last, as on every form
    if elections:
        # What is left empty stays as it is, so no default is shown.
        further = [
            input_for_argument(each.without_default(), Elections.model_fields[name]) for name, each in elections.items()
        ]
        fieldsets.append(Fieldset("Further elections", further, is_folded=True))
    about = [for_page(paragraph.replace("\n", " ")) for paragraph in (getdoc(action.method) or "").split("\n\n")]
    shown = {"label": LABELS[action.name], "about": about}
    if action.name == "terms" and (counterparty := given(request, "name")) in counterparties:
        shown["label"] = f"Terms with {counterparty}"
        about[0] = "Fill in only what changes. It applies from the date, or else from the last close."
    return Form(request, "close/collateral_form.html", fieldsets, shown)


@router.get("/collateral")
def collateral(request: Request, caller: Viewer) -> Response:
    context = RequestContext(request, filters=("counterparty",))
    promises = {name: context.slow(slow_reports.report, name=name) for name in _SECTIONS}
    answers = {name: context.wait(promise) for name, promise in promises.items()}
    reports = {name: answer.value.report for name, answer in answers.items() if answer.value}
    for name in ("margin-calls", "collateral-transfers"):
        if name in reports:
            reports[name] = replace(reports[name], rows=reports[name].rows[: -MOST_LISTED - 1 : -1])
    may_change = caller.may("operations") and not given(request, "known_at")

    def behind(row: dict[str, Any], column: str) -> str | None:
        """A figure leads to its working, and a status to the next step."""
        annex = {"counterparty": row["counterparty"], "annex": row["annex"]}
        if column == "call":
            name = "margin-calls" if "id" in row else "margin"
            return link(
                request, f"/reports/{name}", working=1, **annex, as_of=row.get("date") or given(request, "as_of")
            )
        if column == "exposure" and "id" not in row:
            return link(request, "/reports/margin", by_trade=1, **annex)
        if column != "status" or not may_change:
            return None
        if row["status"] in ("in_transit", "failed"):
            return link(request, "/collateral/settle", id=row["id"])
        step = {"sent": "agree", "disputed": "resolve"}.get(row["status"])
        return link(request, f"/collateral/{step}", **annex, date=row.get("date")) if step else None

    actions = LABELS if may_change else {}
    return context.render(
        "close/collateral.html", has_parts=True, answers=answers, reports=reports, links=behind, actions=actions
    )


@router.get("/collateral/{name}")
def action_form(request: Request, caller: Operations, name: ActionName) -> Response:
    form = _form(request, caller, _Action(name))
    prefilled = ("counterparty", "name", "annex", "date", "id")
    form.values = {field: text for field in prefilled if (text := given(request, field))}
    if name == "terms" and "counterparty" in form.values:
        form.values["name"] = form.values["counterparty"]
    return form.page()


@router.post("/collateral/{name}")
def act(request: Request, caller: Operations, posted: PostedForm, name: ActionName) -> Response:
    action = _Action(name)
    form = _form(request, caller, action)
    form.read(posted)
    as_previewed = form.tied_to_figures(caller.api)  # amounts are worked out from them

    def preview() -> Preview:
        trial = SummaryPreview.of(caller.api)
        result = action.method(trial, **action.arguments(form.values))
        if name in ("terms", "security"):  # what was typed, as it was read
            column, lines = Column("summary"), trial.summaries or ("Nothing changes.",)
        else:
            column, lines = Column("outcome"), tuple(map(for_page, result.messages))
        return Preview([Report("What would be recorded", [column], [(line,) for line in lines])], result.warnings)

    def commit() -> str:
        action.method(as_previewed, **action.arguments(form.values))
        if name == "terms" and given(request, "name"):  # from the counterparty's own page
            return counterparty_link(request, form.values["name"], tab="settings", as_of=None, known_at=None)
        return link(request, "/reports/annexes" if name == "terms" else "/collateral", as_of=None, known_at=None)

    return form.answer(posted, preview, commit)

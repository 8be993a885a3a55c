"""The tasks that are one form each. Each is an operation of the API, and adds no rule of its own."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from products.core.dates.days import date_of
from products.core.errors import RefusedError
from reporting.report import Column, Report, columns
from swapbook.access.roles import Role
from swapbook.api.arguments import day_from
from swapbook.api.internal.operations import Controls
from swapbook.api.internal.previews import HolidayPreview, SummaryPreview, Trial
from swapbook.api.internal.products import models_by_product
from swapbook.api.internal.server import ServerApi
from swapbook.api.internal.values import EVERY_INTERPOLATION, ArchiveResult, LoadResult, SuccessionResult
from swapbook.api.store import Swapbook
from swapbook.web.pages.common.forms import DATE_FORMAT, Fieldset, Input, Preview, input_for_argument, listed_items
from swapbook.web.pages.common.layout import whole_number
from swapbook.web.pages.trades.changing import preview_of
from swapbook.web.responses.wording import term

Values = dict[str, str]  # the inputs that are filled
Run = Callable[[Swapbook, Values], Any]

_REASON = Input("reason", required=True, wide=True)
_FROM = Input("date", label="from", placeholder=DATE_FORMAT, hint="Default: the next close")
_OF_SUCCESSORS = "One to a line, like `NEW CO=60%`. With no shares, they split equally"
_MODELS = models_by_product()
_SIMULATION = ("paths", "factors", "steps")
# The first control of each group, in the order of their fields.
_GROUPS_OF_CONTROLS = {
    "check_market_data": "Market data",
    "confirmation_days": "Confirmations and payments",
    "off_market_rate": "Trades",
    "price_difference_bp": "Price verification",
}


@dataclass(frozen=True)
class Task:
    """One form: what it asks, and what it does with the answers."""

    title: str
    about: str
    fieldsets: Sequence[Fieldset]
    run: Run
    own_preview: Callable[[ServerApi, Values], Preview] | None = None  # by default, the entries that it would record
    role: Role = Role.operations
    in_force: str | None = None  # the report of what stands now

    def preview(self, api: ServerApi, values: Values) -> Preview:
        return self.own_preview(api, values) if self.own_preview else _recorded(self.run, api, values)


def _inputs(*inputs: Input) -> list[Fieldset]:
    return [Fieldset("", inputs)]


def _recorded(run: Run, api: Swapbook, values: Values) -> Preview:
    trial = SummaryPreview.of(api)
    warnings = getattr(run(trial, values), "warnings", ())
    rows = [(line,) for line in trial.summaries or ("Nothing changes.",)]
    return Preview([Report("What would be recorded", [Column("summary")], rows)], warnings)


def _dates(text: str) -> list[str]:
    return text.replace(",", " ").split()


def _whole(values: Values, name: str) -> int:
    number = whole_number(values[name])
    if number is None:
        raise RefusedError("must be a whole number.", field=name)
    return number


def _controls_by_group() -> list[Fieldset]:
    groups: list[tuple[str, list[Input]]] = []
    for argument in Controls.arguments():
        if argument.name in _GROUPS_OF_CONTROLS:
            groups.append((_GROUPS_OF_CONTROLS[argument.name], []))
        groups[-1][1].append(input_for_argument(argument.without_default(), Controls.model_fields[argument.name]))
    reset = Input("reset", label="back to its default", choices={name: term(name) for name in Controls.model_fields})
    return [*(Fieldset(title, inputs, is_folded=True) for title, inputs in groups), Fieldset("", (reset, _REASON))]


def _set_controls(api: Swapbook, values: Values) -> object:
    arguments: dict[str, Any] = dict(values)
    return api.set_controls(**arguments)


def _holiday(api: Swapbook, values: Values) -> LoadResult:
    is_removed = values["make_them"] == "business days"
    return api.holiday(values["calendar"], *_dates(values["dates"]), reason=values["reason"], remove=is_removed)


def _holiday_preview(api: Swapbook, values: Values) -> Preview:
    trial = HolidayPreview.of(api)
    warnings = [*_holiday(trial, values).warnings, *trial.warnings]
    days = sorted({date_of(day_from(text, "dates")) for text in _dates(values["dates"])})
    rows = [(day.isoformat(), f"{day:%A}") for day in days]
    named = Report(f"To be {values['make_them']}", [Column("date", "date"), Column("weekday")], rows)
    if trial.effect:
        return Preview([named, trial.effect], warnings)
    note = "No flow to come changes within a week of them." if trial.summaries else "They are so already."
    return Preview([named.noting(note)], warnings)


def _archive(api: Swapbook, values: Values) -> ArchiveResult:
    return api.archive_marks(values["before"], reason=values.get("reason"))


def _archive_preview(api: ServerApi, values: Values) -> Preview:
    with api.reading() as reader:
        result = reader.archivable(day_from(values["before"], "before"))
    if not result.closes:
        raise RefusedError("no earlier close is left to archive. The last close always stays.", field="before")
    return _moved("What would be archived", result)


def _unarchive(api: Swapbook, values: Values) -> ArchiveResult:
    return api.unarchive_marks(values["date"], from_date=values.get("from_date"), reason=values.get("reason"))


def _unarchive_preview(api: Swapbook, values: Values) -> Preview:
    result = _unarchive(Trial.of(api), values)
    if not result.closes:
        raise RefusedError("none of those days is archived.", field="date")
    return _moved("What would be brought back", result)


def _moved(title: str, result: ArchiveResult) -> Preview:
    layout = [*columns("date", "first_date last_date"), *columns("integer", "closes marks")]
    return Preview([Report(title, layout, [(result.first_date, result.last_date, result.closes, result.marks)])], ())


def _sweep(api: Swapbook, values: Values) -> dict[str, int]:
    return api.sweep(values["date"])


def _sweep_preview(api: Swapbook, values: Values) -> Preview:
    rows = sorted(_sweep(Trial.of(api), values).items())
    if not rows:
        raise RefusedError("no event is due through that day.", field="date")
    return Preview([Report("What would fire", [Column("type"), Column("events", "integer")], rows)], ())


def _successors(values: Values) -> dict[str, str | None]:
    """Each one's share as it was typed, if it has one."""
    named = [item.partition("=") for item in listed_items(values["successors"])]
    shares = {name.strip(): share.strip() if equals else None for name, equals, share in named}
    if len(shares) < len(named):
        raise RefusedError("name each successor once.", field="successors")
    return shares


def _succession(api: Swapbook, values: Values, dry_run: bool = False) -> SuccessionResult:
    shares, date, reason = _successors(values), values["date"], values["reason"]
    return api.succession(values["entity"], successors=shares, date=date, reason=reason, dry_run=dry_run)


def _succession_preview(api: Swapbook, values: Values) -> Preview:
    result = _succession(api, values, dry_run=True)
    preview = preview_of(result)
    staying = [f"{trade_id} stays on the name: {why}" for trade_id, why in result.not_moved.items()]
    shares = _successors(values)
    doubts = [f"{name!r} is read as one name. If it is several, give each a line." for name in shares if "," in name]
    unstated = "all" if len(shares) == 1 else "equal"
    rows = [(name.upper(), share or unstated) for name, share in shares.items()]
    as_read = Report("The successors, as they were read", [Column("successor"), Column("share")], rows)
    return Preview([as_read, *preview.reports], [*doubts, *staying, *preview.warnings])


def _set_curve(api: Swapbook, values: Values) -> None:
    api.set_curve(**values)


def _set_model(api: Swapbook, values: Values) -> None:
    arguments: dict[str, Any] = values | {name: _whole(values, name) for name in _SIMULATION if name in values}
    api.set_model(**arguments)


def _match(api: Swapbook, values: Values) -> None:
    api.confirm_match(**values)


def _forget_match(api: Swapbook, values: Values) -> None:
    api.forget_match(**values)


_MATCHED = (Input("counterparty", required=True), Input("trade_id", label="our trade id", required=True))
TASKS = {
    "sweep": Task(
        "Sweep events",
        "Fire the resets, payments and other events that are due through a day, without closing it.",
        _inputs(Input("date", label="through", required=True, placeholder=DATE_FORMAT)),
        _sweep,
        _sweep_preview,
    ),
    "holiday": Task(
        "Declare holidays",
        "Add holidays to a calendar, or make them business days. Flows move at once.",
        _inputs(
            Input("calendar", required=True, hint="Such as GBLO"),
            Input("dates", required=True, hint="YYYY-MM-DD, with spaces between"),
            Input("make_them", required=True, choices=("holidays", "business days")),
            _REASON,
        ),
        _holiday,
        _holiday_preview,
    ),
    "match": Task(
        "Confirm a match",
        "Remember which of a counterparty's trades is ours, for its later statements.",
        _inputs(*_MATCHED, Input("their_id", required=True)),
        _match,
    ),
    "forget-match": Task(
        "Forget a match", "Take back a match that was confirmed in error.", _inputs(*_MATCHED), _forget_match
    ),
    "succession": Task(
        "Record a succession",
        "Move or split the running credit trades on a reference entity among its successors.",
        _inputs(
            Input("entity", required=True),
            Input("date", required=True, placeholder=DATE_FORMAT, hint="Later flows belong to the new trades"),
            Input("successors", required=True, hint=_OF_SUCCESSORS, wide=True, is_list=True),
            _REASON,
        ),
        _succession,
        _succession_preview,
    ),
    "curve": Task(
        "Set a curve",
        "Choose a curve's interpolation, or the volatility behind its futures' convexity.",
        _inputs(
            Input("curve", required=True),
            Input("interpolation", choices=EVERY_INTERPOLATION),
            Input("futures_volatility", hint="Such as 90bp"),
            _FROM,
            _REASON,
        ),
        _set_curve,
    ),
    "model": Task(
        "Set a model",
        "Choose the model of a kind of option, or the size of its simulation. A trade's own model comes first.",
        _inputs(
            Input("product", required=True, choices=sorted(_MODELS)),
            Input("model", choices=sorted({model for models in _MODELS.values() for model in models})),
            *map(Input, _SIMULATION),
            _FROM,
            _REASON,
        ),
        _set_model,
    ),
    "archive": Task(
        "Archive old marks",
        "Pack the marks of signed-off days, to keep the store small. Reports read them as before. "
        "For a large store it takes minutes, and the browser waits.",
        _inputs(
            Input("before", required=True, placeholder=DATE_FORMAT, hint="The first day that stays as it is"),
            Input("reason", wide=True),
        ),
        _archive,
        _archive_preview,
        role=Role.administrator,
    ),
    "unarchive": Task(
        "Bring back archived marks",
        "Unpack the marks of some days, for a query in SQL. Reports do not need it.",
        _inputs(
            Input("from_date", label="first day", placeholder=DATE_FORMAT, hint="Default: only the last day"),
            Input("date", label="last day", required=True, placeholder=DATE_FORMAT),
            Input("reason", wide=True),
        ),
        _unarchive,
        _unarchive_preview,
        role=Role.administrator,
    ),
    "controls": Task(
        "Set controls",
        "Change the thresholds and switches of the store's checks. Fill in only what changes. "
        "Stored quotes and fixings are judged anew only when you recheck them, on the Queue page.",
        _controls_by_group(),
        _set_controls,
        role=Role.administrator,
        in_force="controls",
    ),
}

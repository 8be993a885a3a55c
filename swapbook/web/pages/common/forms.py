"""Forms that show their effect before they commit, keep what was typed, and are safe to send twice."""

import re
import secrets
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from hashlib import sha256
from typing import Any, Literal, get_args, get_origin

from fastapi import Request, Response
from pydantic.fields import FieldInfo
from starlette.datastructures import FormData

from products.core.errors import MAX_PROBLEMS_SHOWN, Problem, RefusedError, StaleError
from products.core.fields import Cell
from reporting.report import Report
from swapbook.api.internal.operations import Argument
from swapbook.api.internal.server import ServerApi
from swapbook.api.internal.values import StoreError
from swapbook.held import HeldError
from swapbook.web.pages.common.layout import back_or
from swapbook.web.responses.rendering import page_failure, redirect, render, templates
from swapbook.web.responses.wording import for_page, sentence, term

MOST_REMEMBERED = 2000
_YES_OR_NO = {"true": "yes", "false": "no"}
DATE_FORMAT = "YYYY-MM-DD"  # as a placeholder, it also gives its input a calendar
DATE_OR_TENOR = "YYYY-MM-DD or 5Y"  # and so does this
_LISTED_ITEM = re.compile(r"[^=]*=\s*\S*|[^=]+")  # NAME=VALUE, or a name that runs to the end of its line
_LEG = re.compile(r"legs\.\d+")
_FORMATS = {
    "date": DATE_FORMAT,
    "date_or_tenor": DATE_OR_TENOR,
    "rate": "With % or bp",
    "steps": "DATE:VALUE DATE:VALUE",
}


@dataclass(frozen=True)
class Input:
    """One labelled input. `choices` makes it a list to pick from, and `suggestions` only offers values."""

    name: str
    label: str | None = None
    required: bool = False
    choices: Sequence[str] | Mapping[str, str] | None = None
    suggestions: Sequence[str] = ()
    hint: str = ""
    placeholder: str = ""
    wide: bool = False
    is_list: bool = False  # it has a line for each item, for `listed_items` to read

    @property
    def takes_date(self) -> bool:
        """It asks for a date, or for a date or a tenor, and so has a calendar."""
        return self.placeholder in (DATE_FORMAT, DATE_OR_TENOR)


@dataclass(frozen=True)
class Fieldset:
    """Inputs under one title."""

    title: str
    inputs: Sequence[Input]
    is_folded: bool = False  # until one of its inputs is filled


@dataclass(frozen=True)
class Preview:
    """What confirming a form would do."""

    reports: Sequence[Report]
    warnings: Sequence[str]


def listed_items(text: str) -> list[str]:
    """The names, or the pairs NAME=VALUE, in an input that `is_list`.

    A name may hold spaces and commas, as "New Co, Inc." does. So only the end of a line, or a value, ends an item.
    """
    items = (item.strip() for line in text.splitlines() for item in _LISTED_ITEM.findall(line))
    return [item.rstrip(",;") if "=" in item else item for item in items if item]


def _parts(annotation: Any) -> Iterator[Any]:
    """An annotation, and all the types that are nested in it."""
    yield annotation
    for inner in get_args(annotation) if get_origin(annotation) is not Literal else ():
        yield from _parts(inner)


def input_for(name: str, info: FieldInfo) -> Input:
    """For a field of a ticket or a leg."""
    parts = [*_parts(info.annotation), *info.metadata]
    words = [str(word) for part in parts if get_origin(part) is Literal for word in get_args(part)]
    holds = [part.holds for part in parts if isinstance(part, Cell)]
    if bool in parts:
        return Input(name, choices=_YES_OR_NO)
    if words and not holds and not any(part in (int, str) or get_origin(part) is tuple for part in parts):
        return Input(name, choices=words, required=info.is_required())
    has_steps = "steps" in holds
    placeholder = _FORMATS.get("steps" if has_steps else next(iter(holds), ""), "")
    return Input(name, required=info.is_required(), suggestions=words, placeholder=placeholder, wide=has_steps)


def input_for_argument(argument: Argument, info: FieldInfo) -> Input:
    """For an argument of an instruction or a ruling. `info` is that of its field."""
    hint = for_page(argument.description)
    if argument.default is not None:
        default = _YES_OR_NO[str(argument.default).lower()] if argument.type is bool else argument.default
        hint += f" Default: {default}."
    return replace(input_for(argument.name, info), hint=hint)


@dataclass
class _Confirmation:
    """One press of a form's last button, and any repeats of it."""

    url: str | None = None  # None until it is committed
    lock: threading.Lock = field(default_factory=threading.Lock)


class _Confirmations:
    """Where each confirmed form led. Versions and trade ids stop a repeat anyway; this makes it no error."""

    def __init__(self) -> None:
        self._by_key: dict[str, _Confirmation] = {}
        self._lock = threading.Lock()

    def once(self, key: str, commit: Callable[[], str]) -> str:
        """A repeat waits for the first. Other forms do not, since a commit such as an archive's takes minutes."""
        with self._lock:
            confirmation = self._by_key.setdefault(key, _Confirmation())
            if len(self._by_key) > MOST_REMEMBERED:
                del self._by_key[next(iter(self._by_key))]
        with confirmation.lock:
            if confirmation.url is None:
                try:
                    confirmation.url = commit()
                except HeldError as held:
                    confirmation.url = f"/approvals/{held.request.request_id}"
            return confirmation.url


_confirmations = _Confirmations()


@dataclass
class Form:
    """One request's form: its inputs, what was typed in them, and the page that shows it."""

    request: Request
    template: str
    fieldsets: Sequence[Fieldset]
    shown: dict[str, Any]  # for the template
    subject: str = ""  # the place that its problems name, such as the trade, which need not be said again
    version: int | str | None = None  # of what it is about. A preview of another version is not confirmed
    labels: Mapping[str, str] = field(default_factory=dict)  # as for `wording.for_page`
    values: dict[str, str] = field(default_factory=dict)  # those that are filled

    @property
    def inputs(self) -> list[Input]:
        return [one for fieldset in self.fieldsets for one in fieldset.inputs]

    @property
    def names(self) -> list[str]:
        return [one.name for one in self.inputs]

    def label_of(self, name: str) -> str:
        """What the page calls an input. Those of two legs may share a label, so a leg's goes by its whole name."""
        labels = {one.name: one.label for one in self.inputs}
        return name if "." in name else labels[name] or name

    def read(self, posted: Mapping[str, object]) -> None:
        typed = {name: str(posted.get(name, "")).strip() for name in self.names}
        self.values = {name: text for name, text in typed.items() if text}

    def tied_to_figures(self, api: ServerApi) -> ServerApi:
        """For a form whose preview holds only until any figure changes. Commit through the store that this gives.

        That store checks again once it has the write lock, for which it may wait behind other writers.
        """

        def last_change() -> int:
            with api.reading() as reader:
                return reader.last_change_to_figures()

        def refuse_if_overtaken() -> None:
            if last_change() != self.version:
                raise StaleError("The store changed while this waited its turn. Preview it again.")

        self.version = last_change()
        return api.vetted_by(refuse_if_overtaken)

    def page(
        self, error: RefusedError | None = None, preview: Preview | None = None, is_altered: bool = False
    ) -> Response:
        """`is_altered`: it was confirmed with values other than those that were previewed."""
        errors, others = self._placed(error.problems[:MAX_PROBLEMS_SHOWN] if error else ())
        nonce = secrets.token_hex(12)
        return render(
            self.request,
            self.template,
            status=page_failure(error).status if error else 200,
            form=self,
            errors=errors,
            other_errors=others,
            preview=preview,
            previewed=self._seal(nonce),
            is_altered=is_altered,
            reloads=True,
            **self.shown,
        )

    def _placed(self, problems: Sequence[Problem]) -> tuple[dict[str, str], list[str]]:
        """The first problem of each input, to go beside it; and the others, to go above the form."""
        beside: dict[str, str] = {}
        unnamed: list[tuple[Problem, list[str]]] = []
        for problem in problems:
            places = self._places_within_subject(problem)
            if name := self._input_at_fault(problem, places):
                beside.setdefault(name, sentence(for_page(problem.text, self.labels)))
            else:
                unnamed.append((problem, places))
        above: list[str] = []
        for problem, places in unnamed:  # after the others, so that no guess takes an input from them
            text = sentence(for_page(problem.text, self.labels))
            if guessed := self._input_that_opens(problem, places):
                beside.setdefault(guessed, text)
            if not guessed or beside[guessed] != text:
                place = ": ".join(term(each) if _LEG.fullmatch(each) else each for each in places)
                above.append(for_page(Problem(problem.text, problem.field, place), self.labels))
        return beside, above

    def _places_within_subject(self, problem: Problem) -> list[str]:
        """Outermost first."""
        path = f"{problem.place or ''}: ".removeprefix(f"{self.subject}: ")
        return [place for place in path.split(": ") if place]

    def _input_at_fault(self, problem: Problem, places: list[str]) -> str | None:
        """A leg's field may have an input of its own, such as `legs.1.rate`, or share the ticket's `rate`."""
        if not problem.field:
            return None
        in_its_leg = ".".join([*places[-1:], problem.field])
        candidates = [in_its_leg, problem.field, problem.field.rpartition(".")[2]]
        filled_in_a_leg = [name for name in self.values if name.endswith(f".{problem.field}")]
        if len(filled_in_a_leg) == 1:
            candidates += filled_in_a_leg
        return next((name for name in candidates if name in self.names), None)

    def _input_that_opens(self, problem: Problem, places: list[str]) -> str | None:
        """The one input whose value begins its text, as a date does in "2025-03-17 is not an exercise date".

        A problem of another trade, or of a field that has no input, is of none.
        """
        if not all(_LEG.fullmatch(part) for part in filter(None, (*places, problem.field))):
            return None
        names = [
            name for name, text in self.values.items() if problem.text.startswith((f"{text} is ", f"{text!r} is "))
        ]
        return names[0] if len(names) == 1 else None

    def _seal(self, nonce: str) -> str:
        """Stands for who previewed which values of which form."""
        said = self.request.state.caller.user, self.request.scope["path"], self.version, self.values
        return f"{nonce}.{sha256(repr(said).encode()).hexdigest()}"

    def answer(self, posted: FormData, preview: Callable[[], Preview], commit: Callable[[], str]) -> Response:
        """Commits only the values that were previewed. `commit` gives the address to go to."""
        seal = str(posted.get("confirm", ""))[:100]

        def commit_and_go_back() -> str:
            return back_or(self.request, commit())

        try:
            if seal == self._seal(seal.partition(".")[0]):
                return redirect(_confirmations.once(seal, commit_and_go_back))
            return self.page(preview=preview(), is_altered=bool(seal))
        except StoreError:
            raise
        except RefusedError as error:
            return self.page(error)


def pv_first(report: Report) -> list[Report]:
    """An effect as two tables. Its trades may not be booked yet, so their ids are not links."""
    layout = [column._replace(name="trade") if column.name == "trade_id" else column for column in report.columns]
    if "change" not in report.names:
        return [replace(report, columns=layout)]
    kind = report.names.index("kind")
    seen_on = report.title.rpartition(", ")[2]
    notes = [note for note in report.notes if not note.startswith("Warning")]  # pages put those at the top
    of_pv = [column._replace(is_detail=column.name in ("date", "leg", "kind", "counterparty")) for column in layout]
    return [
        Report(f"Effect on PV, {seen_on}", of_pv, [row for row in report.rows if row[kind] == "pv"]),
        Report("Effect on flows", layout, [row for row in report.rows if row[kind] != "pv"], notes),
    ]


templates.globals["pv_first"] = pv_first

"""Forms that show their effect before they commit, keep what was typed, and are safe to send twice."""

import secrets
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from hashlib import sha256
from typing import Any, Literal, get_args, get_origin

from fastapi import Request, Response
from pydantic.fields import FieldInfo
from starlette.datastructures import FormData

from persistence.sql.database import StoreError
from products.core.errors import RefusedError
from products.core.fields import Cell
from reporting.report import Report
from swapbook.held import HeldError
from swapbook.web.failures import failure_of
from swapbook.web.rendering import redirect, render, templates

MOST_REMEMBERED = 2000
_FORMATS = {
    "date": "YYYY-MM-DD",
    "date_or_tenor": "A date, or a tenor like 5Y",
    "rate": "With % or bp",
    "steps": "DATE:VALUE DATE:VALUE",
}


@dataclass(frozen=True)
class Input:
    name: str
    label: str | None = None
    required: bool = False
    choices: Sequence[str] | Mapping[str, str] | None = None
    suggestions: Sequence[str] = ()
    hint: str = ""
    placeholder: str = ""
    wide: bool = False


@dataclass(frozen=True)
class Group:
    title: str
    inputs: Sequence[Input]
    is_folded: bool = False  # until one of its inputs is filled


@dataclass(frozen=True)
class Preview:
    reports: Sequence[Report]
    warnings: Sequence[str]


def _parts(annotation: Any) -> Iterator[Any]:
    yield annotation
    for inner in get_args(annotation) if get_origin(annotation) is not Literal else ():
        yield from _parts(inner)


def input_for(name: str, info: FieldInfo) -> Input:
    """For a field of a ticket or a leg."""
    parts = [*_parts(info.annotation), *info.metadata]
    words = [str(word) for part in parts if get_origin(part) is Literal for word in get_args(part)]
    holds = [part.holds for part in parts if isinstance(part, Cell)]
    if bool in parts:
        return Input(name, choices={"true": "yes", "false": "no"})
    if words and not holds and not any(part in (int, str) or get_origin(part) is tuple for part in parts):
        return Input(name, choices=words, required=info.is_required())
    placeholder = _FORMATS.get("steps" if "steps" in holds else next(iter(holds), ""), "")
    return Input(name, required=info.is_required(), suggestions=words, placeholder=placeholder, wide="steps" in holds)


class _Sent:
    """Where each confirmed form led. Versions and trade ids stop a repeat anyway; this makes it no error."""

    def __init__(self) -> None:
        self._urls: dict[str, str] = {}
        self._lock = threading.Lock()

    def once(self, key: str, commit: Callable[[], str]) -> str:
        with self._lock:  # the store has one writer at a time in any case
            if key not in self._urls:
                try:
                    self._urls[key] = commit()
                except HeldError as held:
                    self._urls[key] = f"/approvals/{held.request.request_id}"
                if len(self._urls) > MOST_REMEMBERED:
                    del self._urls[next(iter(self._urls))]
            return self._urls[key]


_sent = _Sent()


@dataclass
class Form:
    request: Request
    template: str
    groups: Sequence[Group]
    context: dict[str, Any]
    values: dict[str, str] = field(default_factory=dict)  # those that are filled

    def read(self, posted: FormData) -> None:
        names = (one.name for group in self.groups for one in group.inputs)
        self.values = {name: text for name in names if (text := str(posted.get(name, "")).strip())}

    def page(
        self, error: RefusedError | None = None, preview: Preview | None = None, is_altered: bool = False
    ) -> Response:
        failure = failure_of(error) if error else None
        errors, others = self._placed([problem.message for problem in failure.problems] if failure else [])
        nonce = secrets.token_hex(12)
        return render(
            self.request,
            self.template,
            status=failure.status if failure else 200,
            form=self,
            errors=errors,
            other_errors=others,
            preview=preview,
            previewed=self._seal(nonce),
            is_altered=is_altered,
            reloads=True,
            **self.context,
        )

    def _placed(self, messages: list[str]) -> tuple[dict[str, str], list[str]]:
        """A message is led by its place and field. It goes beside that field, if the form has it."""
        names, errors, others = {one.name for group in self.groups for one in group.inputs}, dict[str, str](), []
        for message in messages:
            pieces = message.removeprefix(f"{self.context['place']}: ").split(": ")
            for position, lead in enumerate(pieces[:-1]):
                lead = lead.removeprefix("--").replace("-", "_")
                if name := next((found for found in (lead, lead.rpartition(".")[2]) if found in names), None):
                    text = ": ".join(pieces[position + 1 :])
                    errors.setdefault(name, text[:1].upper() + text[1:])
                    break
            else:
                others.append(": ".join(pieces))
        return errors, others

    def _seal(self, nonce: str) -> str:
        said = self.request.state.caller.user, self.request.scope["path"], self.context.get("version"), self.values
        return f"{nonce}.{sha256(repr(said).encode()).hexdigest()}"

    def answer(self, posted: FormData, preview: Callable[[], Preview], commit: Callable[[], str]) -> Response:
        """Commits only the values that were previewed. `commit` gives the address to go to."""
        seal = str(posted.get("confirm", ""))[:100]
        try:
            if seal == self._seal(seal.partition(".")[0]):
                return redirect(_sent.once(seal, commit))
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
    kind, seen_on = report.names.index("kind"), report.title.rpartition(", ")[2]
    notes = [note for note in report.notes if not note.startswith("Warning")]  # pages put those at the top
    of_pv = [column._replace(is_detail=column.name in ("date", "leg", "kind", "counterparty")) for column in layout]
    return [
        Report(f"Effect on PV, {seen_on}", of_pv, [row for row in report.rows if row[kind] == "pv"]),
        Report("Effect on flows", layout, [row for row in report.rows if row[kind] != "pv"], notes),
    ]


templates.globals["pv_first"] = pv_first

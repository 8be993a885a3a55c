"""One journal entry: where a lineage or a timeline ends."""

from fastapi import APIRouter, Request, Response

from products.core.errors import MissingError
from products.differences import differences
from reporting.report import Report, columns
from reporting.reports.descriptions import describe
from swapbook.web.callers import Viewer
from swapbook.web.pages.layout import moment_of
from swapbook.web.rendering import render

router = APIRouter()
MOST_FIELDS = 1000
# Only these are listed, since others hold such things as the hashes of passwords.
_LISTED = ("source", "instruction", "trade", "fixing", "quotes", "determination", "definition", "events", "payments")


@router.get("/journal/{sequence}")
def page(request: Request, caller: Viewer, sequence: int) -> Response:
    with caller.book._reading(moment_of(request).known_at) as view:
        if not 1 <= sequence <= view.known_at:
            raise MissingError(f"there is no such entry. The journal runs from 1 to {view.known_at}.")
        entry = view.entry(sequence)
    payload = entry.payload
    listed = differences({}, {name: payload[name] for name in _LISTED if name in payload})
    rows = [(field, value) for field, _, value in listed if value != "None"]
    notes = [f"These are the first {MOST_FIELDS:,} of {len(rows):,}."] if len(rows) > MOST_FIELDS else []
    fields = Report("What it records", columns("text", "field value"), rows[:MOST_FIELDS], notes)
    return render(request, "trades/entry.html", entry=entry, details=describe(entry, payload), fields=fields)

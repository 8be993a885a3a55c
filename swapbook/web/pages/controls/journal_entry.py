"""One journal entry: where a lineage or a timeline ends."""

from fastapi import APIRouter, Request, Response

from swapbook.web.pages.common.layout import first_rows, moment_of
from swapbook.web.requests.callers import Viewer
from swapbook.web.responses.rendering import render

router = APIRouter()
MOST_FIELDS = 1000


@router.get("/journal/{sequence}")
def page(request: Request, caller: Viewer, sequence: int) -> Response:
    with caller.api.reading(moment_of(request).known_at) as reader:
        detail = reader.entry_detail(sequence)
    fields = first_rows(detail.fields, MOST_FIELDS)
    return render(request, "trades/entry.html", entry=detail.entry, details=detail.description, fields=fields)

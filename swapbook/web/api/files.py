"""Files in a request, with what the caller says about reading them; and files in a response."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from hashlib import file_digest
from typing import Any

from fastapi import Response, UploadFile
from pydantic import BaseModel, Field

from marketdata.tables.options import DateOrder, DecimalMark, ReadOptions, defaults_from
from products.core.errors import RefusedError
from reporting.output.writing import write_texts
from reporting.report import Report
from swapbook.web.api.arguments import Fields, Text, Texts
from swapbook.web.uploads import saved

MEDIA_TYPES = {
    "csv": "text/csv",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "table": "text/plain",
    "html": "text/html",
    "json": "application/json",
}


class Upload(Fields):
    files: list[UploadFile]
    mapping: UploadFile | None = Field(None, description="A TOML file that describes the source's own layout.")
    date_order: DateOrder | None = None
    decimal_mark: DecimalMark | None = None
    encoding: Text | None = None
    sheet: Text | None = None
    ignore_columns: Texts = Field([], description="Headings to pass over.")
    defaults: Texts = Field([], description="Each is FIELD=VALUE, for rows that leave the field empty.")


def _defaults(given: list[str]) -> dict[str, str]:
    if (defaults := defaults_from(given)) is None:
        raise RefusedError("defaults: write FIELD=VALUE, like book=RATES, once for each field.")
    return defaults


def said_by(sent: BaseModel) -> dict[str, Any]:
    """With each file as its hash, to tell a retry from another request."""
    if not isinstance(sent, Upload):
        return sent.model_dump(exclude_defaults=True)
    files = [*sent.files, *filter(None, [sent.mapping])]
    hashes = [file_digest(upload.file, "sha256").hexdigest() for upload in files]  # type: ignore[arg-type]
    return sent.model_dump(exclude={"files", "mapping"}, exclude_defaults=True) | {"files": hashes}


@contextmanager
def values_of(sent: BaseModel, takes_one_file: bool = False) -> Iterator[dict[str, Any]]:
    """The arguments for a method. Uploads are on disk until the block ends."""
    if not isinstance(sent, Upload):
        yield sent.model_dump()
        return
    with saved(sent.files) as paths, saved([sent.mapping]) as mappings:
        if not paths or (takes_one_file and len(paths) > 1):
            raise RefusedError(f"files: send {'exactly' if takes_one_file else 'at least'} one file.")
        options = ReadOptions(
            date_order=sent.date_order,
            decimal_mark=sent.decimal_mark,
            encoding=sent.encoding,
            sheet=sent.sheet,
            ignore_columns=tuple(sent.ignore_columns),
            defaults=_defaults(sent.defaults),
            mapping=next(iter(mappings), None),
        )
        yield dict(sent) | {"files": paths, "trades": paths, "file": paths[0], "options": options}


def file_responses(*formats: str) -> dict[int | str, dict[str, Any]]:
    return {
        200: {"content": {MEDIA_TYPES[name]: {"schema": {"type": "string", "format": "binary"}} for name in formats}}
    }


def download(content: bytes, name: str, format: str) -> Response:
    """`name` is the server's own word, never the caller's text."""
    disposition = f'attachment; filename="{name}.{"txt" if format == "table" else format}"'
    return Response(content, media_type=MEDIA_TYPES[format], headers={"Content-Disposition": disposition})


def report_file(reports: Sequence[Report], name: str, format: str) -> Response:
    if format == "xlsx":
        from reporting.output.workbook import write_workbook

        write_workbook(reports, workbook := io.BytesIO())
        content = workbook.getvalue()
    else:
        write_texts(reports, format, text := io.StringIO(newline=""))
        content = text.getvalue().encode(errors="backslashreplace")
    response = download(content, name, format)
    response.headers["Swapbook-Needs-Attention"] = str(any(report.needs_attention for report in reports)).lower()
    return response

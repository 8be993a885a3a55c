"""Uploaded files, as paths that the API can read, with what their sender says about reading them.

    with saved(form.getlist("files")) as paths:
        result = caller.api.book(paths, dry_run=True)

Messages and the journal show each by the name that its sender gave it.
"""

import re
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from hashlib import file_digest
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from fastapi import UploadFile
from pydantic import BaseModel, Field
from starlette.datastructures import UploadFile as ReceivedFile

from products.core.errors import Problem, RefusedError
from swapbook.api.internal.values import UPLOAD_FOLDER_SUFFIX, DateOrder, DecimalMark, ReadOptions, defaults_from
from swapbook.web.requests.arguments import Fields, Text, Texts


class Upload(Fields):
    """The base of every request that sends files. Beside `files`, its fields are those of `ReadOptions`."""

    files: list[UploadFile]
    mapping: UploadFile | None = Field(None, description="A TOML file that describes the source's own layout.")
    date_order: DateOrder | None = None
    decimal_mark: DecimalMark | None = None
    encoding: Text | None = None
    sheet: Text | None = None
    ignore_columns: Texts = Field([], description="Headings to pass over.")
    defaults: Texts = Field([], description="Each is FIELD=VALUE, for rows that leave the field empty.")


def _safe_name(given: str) -> str:
    name = re.sub(r"[^\w .,()+=@-]", "_", re.split(r"[/\\]", given)[-1]).strip(" .")
    return name.encode()[-200:].decode(errors="ignore") or "upload"


@contextmanager
def saved(uploads: Iterable[object]) -> Iterator[list[Path]]:
    """Leaves out what is not a file, and the empty part that a browser sends when none was chosen."""
    with TemporaryDirectory(prefix="swapbook-") as folder:
        paths: list[Path] = []
        for upload in uploads:
            if isinstance(upload, ReceivedFile) and (upload.filename or upload.size):
                path = Path(folder, f"{len(paths)}{UPLOAD_FOLDER_SUFFIX}", _safe_name(upload.filename or ""))
                _save(upload, path)
                paths.append(path)
        try:
            yield paths
        except RefusedError as error:
            error.problems = tuple(_without_folder(problem, folder) for problem in error.problems)
            raise


def _save(upload: ReceivedFile, path: Path) -> None:
    path.parent.mkdir()
    upload.file.seek(0)
    with path.open("wb") as target:
        shutil.copyfileobj(upload.file, target)


def _without_folder(problem: Problem, folder: str) -> Problem:
    """The sender knows a file by its name alone."""
    hidden = re.compile(rf"{re.escape(folder)}.\d+{re.escape(UPLOAD_FOLDER_SUFFIX)}.")
    return Problem(hidden.sub("", problem.text), problem.field, hidden.sub("", problem.place or ""))


def _read_options(sent: Upload, mapping: Path | None) -> ReadOptions:
    defaults = defaults_from(sent.defaults)
    if defaults is None:
        raise RefusedError("write FIELD=VALUE, like book=RATES, once for each field.", field="defaults")
    return ReadOptions(
        date_order=sent.date_order,
        decimal_mark=sent.decimal_mark,
        encoding=sent.encoding,
        sheet=sent.sheet,
        ignore_columns=tuple(sent.ignore_columns),
        defaults=defaults,
        mapping=mapping,
    )


def said_by(sent: BaseModel) -> dict[str, Any]:
    """All that a request says, with each file as its hash, to tell a repeat of it from another request."""
    if not isinstance(sent, Upload):
        return sent.model_dump(exclude_defaults=True)
    files = [*sent.files, sent.mapping] if sent.mapping else sent.files
    hashes = [file_digest(upload.file, "sha256").hexdigest() for upload in files]  # type: ignore[arg-type]
    return sent.model_dump(exclude={"files", "mapping"}, exclude_defaults=True) | {"files": hashes}


@contextmanager
def values_of(sent: BaseModel, takes_one_file: bool = False) -> Iterator[dict[str, Any]]:
    """The arguments for a method, under each name that a method has for files. Those are on disk until the end."""
    if not isinstance(sent, Upload):
        yield sent.model_dump()
        return
    with saved(sent.files) as paths, saved([sent.mapping]) as mappings:
        if not paths or (takes_one_file and len(paths) > 1):
            raise RefusedError(f"send {'exactly' if takes_one_file else 'at least'} one file.", field="files")
        options = _read_options(sent, mappings[0] if mappings else None)
        yield dict(sent) | {"files": paths, "trades": paths, "file": paths[0], "options": options}

"""Uploaded files, as paths that the application's readers can take.

    with saved(form.getlist("files")) as paths:
        result = caller.book.book(paths, dry_run=True)

Messages and the journal show each by the name that its sender gave it.
"""

import re
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from starlette.datastructures import UploadFile

from marketdata.tables.text import UPLOAD_FOLDER_SUFFIX
from products.core.errors import Problem, RefusedError


def _safe_name(given: str) -> str:
    name = re.sub(r"[^\w .,()+=@-]", "_", re.split(r"[/\\]", given)[-1]).strip(" .")
    return name.encode()[-200:].decode(errors="ignore") or "upload"


@contextmanager
def saved(uploads: Iterable[object]) -> Iterator[list[Path]]:
    """Leaves out what is not a file, and the empty part that a browser sends when none was chosen."""
    with TemporaryDirectory(prefix="swapbook-") as folder:
        paths = list[Path]()
        for upload in uploads:
            if isinstance(upload, UploadFile) and (upload.filename or upload.size):
                paths.append(Path(folder, f"{len(paths)}{UPLOAD_FOLDER_SUFFIX}", _safe_name(upload.filename or "")))
                paths[-1].parent.mkdir()
                upload.file.seek(0)
                with paths[-1].open("wb") as target:
                    shutil.copyfileobj(upload.file, target)
        try:
            yield paths
        except RefusedError as error:
            hidden = re.compile(rf"{re.escape(folder)}.\d+{re.escape(UPLOAD_FOLDER_SUFFIX)}.")
            error.problems = tuple(Problem(hidden.sub("", problem)) for problem in error.problems)
            raise

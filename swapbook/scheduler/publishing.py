"""Writing each close's reports to a folder."""

import os
import shutil
import uuid
from pathlib import Path

from persistence.journal.view import View
from persistence.queries.close_queries import Close, Closes
from reporting.output.writing import write_file
from swapbook.scheduler.book import ScheduledBook
from swapbook.scheduler.log import stored_progress
from swapbook.scheduler.settings import ReportSettings


def progress_name(settings: ReportSettings) -> str:
    """Each folder has its own progress, so that schedulers with different folders each fill theirs."""
    return f"reports {settings.folder}"


def unpublished(view: View, settings: ReportSettings) -> list[Close]:
    """Every close and restatement since the scheduler first ran, whoever made it, in the order they were made."""
    progress = stored_progress(view, progress_name(settings)) or stored_progress(view, "started")
    if progress is None:
        return []
    return sorted(close for close in Closes(view).by_id.values() if close.sequence > progress["sequence"])


def publish(book: ScheduledBook, close: Close, settings: ReportSettings) -> Path:
    """The folder appears whole or not at all. Its reports are as of the close, however late they are written."""
    target = settings.folder / close.date / f"v{close.version}"
    settings.folder.mkdir(exist_ok=True)
    partial = settings.folder / f".{uuid.uuid4().hex}.partial"
    partial.mkdir()
    try:
        for name in settings.names:
            _write(book, close, name, partial, settings.format)
        for path in partial.iterdir():
            with path.open("rb+") as written:
                os.fsync(written.fileno())
        stamp = _stamp(book, close)
        (partial / "close.txt").write_text(stamp, encoding="utf-8")
        target.parent.mkdir(exist_ok=True)
        try:
            partial.rename(target)
        except OSError as error:
            # Another scheduler, or this one before a crash, may have written the very same close.
            if not (target / "close.txt").is_file() or (target / "close.txt").read_text(encoding="utf-8") != stamp:
                raise OSError(error.errno, "holds other files; move them away", str(target)) from None
    finally:
        shutil.rmtree(partial, ignore_errors=True)
    return target


def _write(book: ScheduledBook, close: Close, name: str, folder: Path, format: str) -> None:
    if name == "pack":
        for extension in ("html", "xlsx") if format == "xlsx" else ("html",):
            book.operations.report_pack(folder / f"pack.{extension}", date=close.date, known_at=close.sequence)
        return
    first = close.date if name == "events" else None
    report = book.report(name, date=close.date, known_at=close.sequence, from_date=first)
    write_file(report, folder / f"{name}.{format}")


def _stamp(book: ScheduledBook, close: Close) -> str:
    """The text that says which close a folder is of."""
    with book.reading() as view:
        head_hash = view.entry(close.sequence).hash
    return f"date {close.date}\nversion {close.version}\nsequence {close.sequence}\nhash {head_hash}\n"

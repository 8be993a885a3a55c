"""Reading amendments in bulk: a row for each trade, and a column for each field to set."""

from pathlib import Path
from typing import NamedTuple

from booking.instructions import Amendment
from marketdata.tables.options import ReadOptions
from marketdata.tables.table import read_table
from products.errors import RefusedError
from products.registry import TICKETS

CLEARED = "(none)"


class AmendmentRow(NamedTuple):
    place: str
    trade_id: str
    amendment: Amendment
    reason: str | None
    if_version: int | None


def read_amendments(path: Path, options: ReadOptions) -> list[AmendmentRow]:
    columns = {
        "effective",
        "reason",
        "if_version",
        *(name for ticket in TICKETS.values() for name in ticket.model_fields),
    }
    rows, problems = list[AmendmentRow](), list[str]()
    for place, cells in read_table(path, columns, options):
        trade_id, effective, reason, version = (
            cells.pop(name, None) for name in ("trade_id", "effective", "reason", "if_version")
        )
        try:
            if not trade_id or not cells:
                raise RefusedError("needs a trade_id and at least one field to set.")
            if version and not (version.isdecimal() and len(version) < 10):
                raise RefusedError(f"if_version: {version[:60]!r} is not a version number.")
            changes = {name: None if value == CLEARED else value for name, value in cells.items()}
            amendment = Amendment.read({"changes": changes, "effective": effective})
            rows.append(AmendmentRow(place, trade_id, amendment, reason, int(version) if version else None))
        except RefusedError as error:
            problems += error.at(place).problems
    if problems:
        raise RefusedError(*problems)
    return rows

"""Reading trades from a file of any supported format."""

import json
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path

from booking.submission import Submission
from marketdata.tables.grid import read_text
from marketdata.tables.options import ReadOptions
from marketdata.tables.table import read_table
from products.errors import RefusedError
from products.registry import TICKETS


def read_trades(path: Path, options: ReadOptions) -> Iterator[Submission]:
    if path.suffix.lower() == ".json":
        try:
            trades = json.loads(read_text(path, options), parse_float=Decimal)
        except (ValueError, RecursionError) as error:
            raise RefusedError(f"{path}: is not valid JSON: {error}.") from None
        for number, trade in enumerate(trades if isinstance(trades, list) else [trades], 1):
            yield Submission(f"{path}, trade {number}", trade)
        return
    columns = {name for ticket in TICKETS.values() for name in ticket.model_fields}
    yield from (Submission(*row) for row in read_table(path, columns, options))

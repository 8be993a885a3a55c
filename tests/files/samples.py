"""Small synthetic files, and what the readers make of them."""

import pytest
import xlsxwriter

from booking.files.trade_files import read_trades
from booking.new.submission import check_all
from marketdata.tables.options import ReadOptions
from products.core.errors import RefusedError
from products.reference.catalogue import Reference

REFERENCE = Reference()
HEADER = "trade_id,trade_date,counterparty,book,product,convention,direction,notional,start,end,rate"
FIRST = "A,2025-03-04,BANK-A,RATES,swap,USD-SOFR-OIS,pay,10000000,2025-03-06,5Y,0.0425"
SECOND = "B,2025-03-13,BANK-B,RATES,swap,USD-SOFR-OIS,receive,2500000.5,2025-03-17,2030-03-17,0.039"
CLEAN = f"{HEADER}\n{FIRST}\n{SECOND}\n"


def saved(folder, content, name="file.csv"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


def workbook(folder, **sheets):
    """A cell is a value, or a value and its number format."""
    with xlsxwriter.Workbook(folder / "file.xlsx") as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for row, cells in enumerate(rows):
                for column, cell in enumerate(cells):
                    value, style = cell if isinstance(cell, tuple) else (cell, None)
                    sheet.write(row, column, value, book.add_format({"num_format": style}) if style else None)
    return folder / "file.xlsx"


def cells(path, **options):
    rows = list(read_trades(path, ReadOptions(**options)))
    if faults := [f"{row.place}: {fault}" for row in rows for fault in row.faults]:
        raise RefusedError(*faults)
    return [row.values for row in rows]


def terms(path, **options):
    problems = []
    trades = [trade.terms for trade in check_all(read_trades(path, ReadOptions(**options)), REFERENCE, problems)]
    if problems:
        raise RefusedError(*problems)
    return trades


def refusal(read, *arguments, **options):
    with pytest.raises(RefusedError) as caught:
        read(*arguments, **options)
    return str(caught.value)

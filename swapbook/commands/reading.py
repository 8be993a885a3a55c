"""The options of every command that reads a table."""

from enum import StrEnum
from typing import Annotated

import typer

from marketdata.tables.options import ReadOptions


class DateOrder(StrEnum):
    dmy = "dmy"
    mdy = "mdy"


class DecimalMark(StrEnum):
    point = "point"
    comma = "comma"


DateOrderOption = Annotated[DateOrder | None, typer.Option(help="For a file whose dates could be read either way.")]
DecimalMarkOption = Annotated[
    DecimalMark | None, typer.Option(help="For a file whose numbers could be read either way.")
]
EncodingOption = Annotated[
    str | None, typer.Option(metavar="NAME", help="For a file that is not Unicode, such as cp1252.")
]
SheetOption = Annotated[str | None, typer.Option(metavar="NAME", help="The sheet of a workbook.")]
IgnoreColumnOption = Annotated[
    list[str] | None, typer.Option(metavar="NAME", help="A column to skip. May be repeated.")
]


def read_options(context: typer.Context) -> ReadOptions:
    """From the command's own parameters."""
    given = context.params
    return ReadOptions(
        date_order=given["date_order"],
        decimal_mark={"point": ".", "comma": ",", None: None}[given["decimal_mark"]],
        encoding=given["encoding"],
        sheet=given["sheet"],
        ignore_columns=tuple(given["ignore_column"] or ()),
    )

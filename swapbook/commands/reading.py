"""The options of every command that reads a table."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from marketdata.tables.options import ReadOptions


class DateOrder(StrEnum):
    dmy = "dmy"
    mdy = "mdy"
    ymd = "ymd"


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
MappingOption = Annotated[Path | None, typer.Option(metavar="FILE", help="A saved mapping of the source's own layout.")]
DefaultOption = Annotated[
    list[str] | None, typer.Option(metavar="FIELD=VALUE", help="For rows that leave the field empty. May be repeated.")
]


def _defaults(settings: list[str]) -> dict[str, str]:
    pairs = [[part.strip() for part in setting.partition("=")] for setting in settings]
    defaults = {name.lower(): value for name, _, value in pairs if name and value}
    if len(defaults) < len(pairs):
        raise typer.BadParameter("write FIELD=VALUE, once for each field.", param_hint="--default")
    return defaults


def read_options(context: typer.Context) -> ReadOptions:
    """From the command's own parameters."""
    given = context.params
    return ReadOptions(
        date_order=given["date_order"],
        decimal_mark={"point": ".", "comma": ",", None: None}[given["decimal_mark"]],
        encoding=given["encoding"],
        sheet=given["sheet"],
        ignore_columns=tuple(given["ignore_column"] or ()),
        defaults=_defaults(given.get("default") or []),
        mapping=given.get("mapping"),
    )

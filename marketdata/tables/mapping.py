"""A saved description of one source's own layout."""

import tomllib
from dataclasses import replace
from pathlib import Path

from pydantic import Field

from marketdata.tables.options import DateOrder, DecimalMark, ReadOptions
from marketdata.tables.text import read_text
from products.core.errors import RefusedError
from products.core.fields import Record

LARGEST_MAPPING_CHARACTERS = 1_000_000


class SourceMapping(Record):
    """A mapping file: the reading options that a source needs, and its words for our columns and values."""

    date_order: DateOrder | None = None
    decimal_mark: DecimalMark | None = None
    encoding: str | None = None
    sheet: str | None = None
    ignore_columns: tuple[str, ...] = ()
    columns: dict[str, str] = Field(default_factory=dict)  # their heading to ours, which may state a unit
    values: dict[str, dict[str, str]] = Field(default_factory=dict)  # for each of our columns, their word to ours
    defaults: dict[str, str] = Field(default_factory=dict)


def with_mapping(options: ReadOptions) -> tuple[ReadOptions, SourceMapping]:
    """The options, completed by their mapping file. What the user gave directly comes first."""
    if options.mapping is None:
        return options, SourceMapping.model_construct()
    text = read_text(Path(options.mapping), ReadOptions())
    try:
        if len(text) > LARGEST_MAPPING_CHARACTERS:
            raise RefusedError("is larger than the limit of 1 MB for a mapping.")
        mapping = SourceMapping.read(tomllib.loads(text))
    except (ValueError, RecursionError) as error:
        raise RefusedError(f"is not valid TOML: {error}.").at(str(options.mapping)) from None
    except RefusedError as error:
        raise error.at(str(options.mapping)) from None
    completed = replace(
        options,
        date_order=options.date_order or mapping.date_order,
        decimal_mark=options.decimal_mark or mapping.decimal_mark,
        encoding=options.encoding or mapping.encoding,
        sheet=options.sheet or mapping.sheet,
        ignore_columns=(*options.ignore_columns, *mapping.ignore_columns),
        defaults={**mapping.defaults, **options.defaults},
    )
    return completed, mapping

"""What a user can say about a file that the file does not say itself."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from os import PathLike
from typing import Literal

from products.core.errors import RefusedError

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal[".", ","]


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """How to read a file. Whatever is left out is worked out from the file, which is refused if that is in doubt."""

    date_order: DateOrder | None = None
    decimal_mark: DecimalMark | None = None
    encoding: str | None = None
    sheet: str | None = None
    ignore_columns: tuple[str, ...] = ()
    defaults: Mapping[str, str] = field(default_factory=dict)  # for the fields that a row leaves empty
    mapping: str | PathLike[str] | None = None  # a TOML file that describes a source's own layout

    def __post_init__(self) -> None:
        if self.date_order not in (None, "dmy", "mdy", "ymd"):
            raise RefusedError(f"{self.date_order!r} is not one of dmy, mdy and ymd.", field="date_order")
        if self.decimal_mark not in (None, ".", ","):
            raise RefusedError(f"{self.decimal_mark!r} is neither '.' nor ','.", field="decimal_mark")
        if isinstance(self.ignore_columns, str):
            raise RefusedError("give a tuple of names, not one name.", field="ignore_columns")


def defaults_from(settings: list[str]) -> dict[str, str] | None:
    """None unless each is FIELD=VALUE, and no field is given twice."""
    pairs = [[part.strip() for part in setting.partition("=")] for setting in settings]
    defaults = {name.lower(): value for name, _, value in pairs if name and value}
    return defaults if len(defaults) == len(pairs) else None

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
    date_order: DateOrder | None = None
    decimal_mark: DecimalMark | None = None
    encoding: str | None = None
    sheet: str | None = None
    ignore_columns: tuple[str, ...] = ()
    defaults: Mapping[str, str] = field(default_factory=dict)  # for the fields that a row leaves empty
    mapping: str | PathLike[str] | None = None  # a TOML file that describes a source's own layout

    def __post_init__(self) -> None:
        if self.date_order not in (None, "dmy", "mdy", "ymd"):
            raise RefusedError(f"date_order: {self.date_order!r} is not one of dmy, mdy and ymd.")
        if self.decimal_mark not in (None, ".", ","):
            raise RefusedError(f"decimal_mark: {self.decimal_mark!r} is neither '.' nor ','.")
        if isinstance(self.ignore_columns, str):
            raise RefusedError("ignore_columns: give a tuple of names, not one name.")


def defaults_from(settings: list[str]) -> dict[str, str] | None:
    """None unless each is FIELD=VALUE, and no field is given twice."""
    pairs = [[part.strip() for part in setting.partition("=")] for setting in settings]
    defaults = {name.lower(): value for name, _, value in pairs if name and value}
    return defaults if len(defaults) == len(pairs) else None

"""The catalogue's families of products. Each module here holds one, as `FAMILY`, with the market that it needs."""

import pkgutil
from importlib import import_module

from swapbook.sample.family import Family


def families() -> list[Family]:
    """In order of name. A new family needs only its module."""
    return [import_module(f"{__name__}.{module.name}").FAMILY for module in pkgutil.iter_modules(__path__)]

"""Booking, lifecycle events and the daily close for OTC swaps. The names here are the public interface."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    # A type checker sees each name with its own type, and no `__getattr__` that would let a misspelt one pass.
    from swapbook.public import *  # noqa: F403

    __version__: str
else:

    def __getattr__(name):
        """Loads the interface on first use, so that the command's help does not wait for numpy and SQLAlchemy."""
        if name == "__version__":
            return import_module("importlib.metadata").version("swapbook")
        is_submodule = import_module("importlib.util").find_spec(f"{__name__}.{name}") is not None
        is_private = name.startswith("_") and name != "__all__"
        if not is_submodule and not is_private:
            public = import_module(f"{__name__}.public")
            if name == "__all__" or name in public.__all__:
                return getattr(public, name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__():
        return [*__getattr__("__all__"), "__version__"]

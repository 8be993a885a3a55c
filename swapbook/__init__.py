"""Booking, lifecycle events and the daily close for OTC swaps. The names here are the public interface."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from swapbook.public import *  # noqa: F403


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `swapbook --help` does not wait for numpy and SQLAlchemy.
    if name == "__version__":
        return import_module("importlib.metadata").version("swapbook")
    is_submodule = import_module("importlib.util").find_spec(f"{__name__}.{name}") is not None
    if is_submodule or (name.startswith("_") and name != "__all__"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    public = import_module("swapbook.public")
    if name != "__all__" and name not in public.__all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(public, name)


def __dir__() -> list[str]:
    return [*__getattr__("__all__"), "__version__"]

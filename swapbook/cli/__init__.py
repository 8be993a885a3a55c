"""The command line."""

from swapbook.cli.application import app, main, run

__all__ = ["app", "main", "run"]

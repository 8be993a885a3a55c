"""The base class of the options models."""

from collections.abc import Iterable, Iterator
from typing import ClassVar

from products.core.errors import Problem, RefusedError
from reporting.options.kinds import Option, Text, WholeNumber


class ReportOptions:
    """The options of one report, beyond the date and the choice of trades that every report takes.

    An instance has been checked. Each option reads as the value that was given, or else as its default.
    """

    REPORT: ClassVar[str]  # the name by which users ask for it
    SUMMARY: ClassVar[str]  # what it shows, in a few words
    IS_SLOW: ClassVar[bool] = False  # it can take minutes, so opening its page does not start it
    FILTERS: ClassVar[tuple[str, ...]] = ("trade", "book", "counterparty")  # that narrow it. The others are refused
    OPTIONS: ClassVar[dict[str, Option[object]]] = {}  # by name, inherited ones included

    def __init_subclass__(cls) -> None:
        members = (member for model in reversed(cls.__mro__) for member in vars(model).values())
        cls.OPTIONS = {member.name: member for member in members if isinstance(member, Option)}

    def __init__(self, **given: object) -> None:
        """Each value is of its option's own type: a day number for a date, and a float for a fraction."""
        self.refuse_others(given)
        self.given = given
        problems = list(self.faults()) or list(self.clashes())
        if problems:
            raise RefusedError(*problems)

    @classmethod
    def refuse_others(cls, names: Iterable[str]) -> None:
        """An option that was ignored would pass for one that had been applied."""
        for name in names:
            if name not in cls.OPTIONS:
                raise RefusedError(f"the {cls.REPORT} report does not take `{name}`. Leave it out.")

    def faults(self) -> Iterator[Problem]:
        """The values that are wrong whatever the other options are."""
        for name, value in self.given.items():
            if fault := self.OPTIONS[name].fault(value):
                yield Problem(fault, name)

    def clashes(self) -> Iterator[Problem]:
        """The options that do not go together. It is asked only once each value is sound."""
        yield from ()


class ScaleOutOptions(ReportOptions):
    """For the reports that can spread their revaluations over processes."""

    workers = WholeNumber("Revalue on N local processes, from 1 to 64", default=None)
    cluster = Text("Revalue on your Dask cluster, such as tls://HOST:8786", default=None, placeholder="ADDRESS")

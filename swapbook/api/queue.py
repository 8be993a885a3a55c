"""The queue of what needs a person, and the controls of the checks that fill it."""

from collections.abc import Callable, Sequence
from inspect import Parameter, signature
from typing import Any, TypeVar

from operations.controls.acknowledgements import acknowledge
from operations.controls.finding import items_by_id
from operations.controls.settings import MARKET_CONTROLS, Controls, set_controls
from persistence.journal.unit_of_work import required_reason
from products.core.errors import RefusedError
from products.core.fields import as_word
from swapbook.api.argument_types import AmountLike
from swapbook.api.base import Methods

__all__ = ["MARKET_CONTROLS", "Controls", "QueueMethods"]

_Method = TypeVar("_Method", bound=Callable[..., Any])


def _takes_controls(method: _Method) -> _Method:
    """Spells out a method's `**controls` in its signature, for help and for the route that is made from it."""
    own = signature(method)
    parameters = [parameter for parameter in own.parameters.values() if parameter.kind is not Parameter.VAR_KEYWORD]
    for argument in Controls.arguments():
        annotation = AmountLike if argument.type is str else argument.type
        parameters.append(Parameter(argument.name, Parameter.KEYWORD_ONLY, default=None, annotation=annotation | None))
    vars(method)["__signature__"] = own.replace(parameters=parameters)
    return method


class QueueMethods(Methods):
    """Working the queue, and setting the controls."""

    def acknowledge(self, ids: str | Sequence[str], *, reason: str) -> int:
        """Takes items, or groups of them, off the queue until their facts change: all of them, or none.

        Gives the number that were open, counting each member of a group.
        """
        named = [ids] if isinstance(ids, str) else [str(each) for each in ids]
        if not named:
            raise RefusedError("name at least one item. See `report('queue')`.", field="ids")
        why = required_reason(reason)
        with self._writing() as work:
            return acknowledge(work, items_by_id(work, named), why)

    @_takes_controls
    def set_controls(
        self, *, reason: str, reset: str | Sequence[str] = (), **controls: AmountLike | bool | None
    ) -> list[str]:
        """Changes the thresholds and switches that are given, and names those that changed.

        `reset` names any that go back to their defaults. `report('controls')` lists them all.
        """
        given = {name: value for name, value in controls.items() if value is not None}
        names = [str(as_word(name)) for name in ([reset] if isinstance(reset, str) else reset)]
        with self._writing() as work:
            return set_controls(work, given, names, required_reason(reason))

"""Whether the legs of a trade fit the reference data, and each other."""

from collections.abc import Iterator, Sequence, Set

from products.core.errors import Problem, RefusedError
from products.legs.leg import Leg
from products.reference.catalogue import Reference


def leg_problems(legs: Sequence[Leg], reference: Reference, exercised: Set[str] = frozenset()) -> list[Problem]:
    """Every problem of a trade's legs. `exercised` names the rights that the trade records an exercise of."""
    problems: list[Problem] = []
    has_option_terms = bool(exercised)
    for number, leg in enumerate(legs, 1):
        try:
            own = [*leg.problems(reference), *leg.problems_among(legs)]
        except RefusedError as error:
            own = list(error.problems)
        if own:
            problems += [Problem.of(problem).within(f"legs.{number}") for problem in own]
        if leg.on_exercise or leg.right_over_trade:
            has_option_terms = True
    if has_option_terms:
        problems += map(Problem.of, _right_problems(legs, exercised))
    return problems


def check_legs(legs: Sequence[Leg], reference: Reference) -> None:
    """Refuses legs that have any problem."""
    if problems := leg_problems(legs, reference):
        raise RefusedError(*problems)


def _right_problems(legs: Sequence[Leg], exercised: Set[str]) -> Iterator[str]:
    right_legs = [leg for leg in legs if leg.right_over_trade]
    rights = {leg.right_over_trade for leg in right_legs}
    if len(right_legs) > 1:
        yield Problem("a trade has at most one right. Book the other as a trade of its own.", "legs")
    elif exercised - {legs[0].own_right, *rights}:
        yield Problem("the trade has no such right.", "exercises")
    elif any(leg.on_exercise for leg in legs) != ("enter" in rights):
        yield Problem("a right to enter and legs that are on_exercise go together.", "legs")
    elif right_legs:
        yield from right_legs[0].underlying_problems(legs)

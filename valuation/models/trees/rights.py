"""Exercise rights on a tree, by backward induction.

An exercise date may fall inside a step, whose one move is as likely at any moment as at another. So the holder
decides both before the move, and after each branch of it.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from products.core.arrays import Bools, Floats, Ints, is_last, sum_by
from valuation.models.exercise_rights import ExerciseRights
from valuation.models.steps import Steps
from valuation.models.trees.building import TreeStep

Decisions = dict[tuple[int, int], tuple[Bools, Bools]]  # by step and turn: before the move, and after each branch


class TreeRights:
    """Rights that all end within the steps. Values have a row for each right, and then branches and nodes."""

    def __init__(self, steps: Steps, rights: ExerciseRights) -> None:
        self._steps = steps
        self._rights = rights
        step, self._share = steps.locate(rights.day)
        is_final = is_last(rights.right) | is_last(step)
        finals = np.flatnonzero(is_final)
        turn = finals[np.cumsum(is_final) - is_final] - np.arange(len(step))
        # For each step, every right's last opportunity in it, then the opportunities before those, and so on.
        self._turns: dict[int, list[Ints]] = defaultdict(list)
        for own_step, own_turn in sorted(set(zip(step.tolist(), turn.tolist(), strict=True))):
            self._turns[own_step].append(np.flatnonzero((step == own_step) & (turn == own_turn)))

    def _delivered(self, amounts: Floats) -> Floats:
        """By opportunity and node: the PV of all that exercise brings, shared between the nodes around each bond."""
        rights = self._rights
        width = self._steps.number + 1
        step, share = self._steps.locate(rights.maturity)
        cell = rights.opportunity * width + step
        cells = len(rights.day) * width
        on_earlier_node = sum_by(cell, amounts * (1 - share), cells)
        on_later_node = sum_by(cell + 1, amounts * share, cells)
        delivered = (on_earlier_node + on_later_node).reshape(-1, width)
        has_next = ~is_last(rights.right)
        for step_number in sorted(self._turns, reverse=True):
            for opportunities in self._turns[step_number]:
                earlier = opportunities[has_next[opportunities]]
                delivered[earlier] += delivered[earlier + 1]
        return delivered

    def values(self, tree: Sequence[TreeStep], amounts: Floats, decisions: Decisions | None = None) -> Floats:
        """Each right's value, given the present values of the bonds. If `decisions` is given, it is filled in."""
        count = self._rights.count
        delivered = self._delivered(amounts)
        values = np.zeros((count, tree[-1].next_width))
        bonds = np.ones((1, tree[-1].next_width))
        maturities = [len(tree)]
        is_needed = np.count_nonzero(delivered, axis=0) > 0
        for step, (children, probabilities, discounts) in reversed(list(enumerate(tree))):
            moved = values[:, children] * discounts
            moved_bonds = bonds[:, children] * discounts
            # `waiting` is the value if the move has yet to come, times the probability of that.
            waiting = np.zeros((count, len(discounts)))
            until = np.ones(count)
            for turn, opportunities in enumerate(self._turns.get(step, ())):
                right = self._rights.right[opportunities]
                share = self._share[opportunities]
                held = waiting[right] + (until[right] - share)[:, None] * _mean(moved[right], probabilities)
                gain = np.tensordot(delivered[opportunities[:, None], maturities], moved_bonds, 1)
                gain += delivered[opportunities, : step + 1].sum(axis=1)[:, None, None]
                early_gain = (1 - share)[:, None] * _mean(gain, probabilities)
                if decisions is not None:
                    decisions[step, turn] = early_gain > held, gain > moved[right]
                waiting[right] = np.maximum(held, early_gain)
                moved[right] = np.maximum(moved[right], gain)
                until[right] = share
            values = waiting + until[:, None] * _mean(moved, probabilities)
            bonds = _mean(moved_bonds, probabilities)
            if is_needed[step]:
                bonds = np.vstack([bonds, np.ones(len(discounts))])
                maturities = [*maturities, step]
        return values[:, 0]

    def probabilities(self, tree: Sequence[TreeStep], amounts: Floats) -> Floats:
        """The probability of exercise on each date, by carrying forward that of not having exercised."""
        decisions: Decisions = {}
        unknown = self.values(tree, amounts, decisions) * 0
        by_opportunity = unknown[self._rights.right]
        waiting = np.ones((self._rights.count, 1))
        for step, column in enumerate(tree[: max(self._turns) + 1]):
            moved = np.zeros((len(waiting), *column.children.shape))
            since = np.zeros(len(waiting))
            for turn, opportunities in reversed(list(enumerate(self._turns.get(step, ())))):
                right = self._rights.right[opportunities]
                share = self._share[opportunities]
                early, late = decisions[step, turn]
                moved[right] += ((share - since[right])[:, None] * waiting[right])[:, None] * column.probabilities
                before_move = (1 - share) * (waiting[right] * early).sum(axis=1)
                after_move = (moved[right] * late).sum(axis=(1, 2))
                by_opportunity[opportunities] += before_move + after_move
                waiting[right] = waiting[right] * ~early
                moved[right] = moved[right] * ~late
                since[right] = share
            moved += ((1 - since)[:, None] * waiting)[:, None] * column.probabilities
            waiting = moved.reshape(len(moved), -1) @ np.eye(column.next_width)[column.children.ravel()]
        return by_opportunity


def _mean(by_branch: Floats, probabilities: Floats) -> Floats:
    mean: Floats = np.einsum("rbn,bn->rn", by_branch, probabilities)
    return mean

"""Exercise rights on a tree. As in `tree_paths`, a step's move may come at any moment."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from products.core.arrays import Bools, Floats, Ints, is_last, sum_by
from valuation.models.exercise_rights import ExerciseRights
from valuation.models.steps import Steps
from valuation.models.trees import Column

Decisions = dict[tuple[int, int], tuple[Bools, Bools]]  # by step and turn: before the move, and after each branch


class TreeRights:
    """Rights that all end within the steps. Values have a row for each right, and then branches and nodes."""

    def __init__(self, steps: Steps, rights: ExerciseRights) -> None:
        self._steps, self._rights = steps, rights
        step, self._share = steps.locate(rights.day)
        is_final = is_last(rights.right) | is_last(step)
        finals = np.flatnonzero(is_final)
        turn = finals[np.cumsum(is_final) - is_final] - np.arange(len(step))
        # For each step, every right's last chance in it, then the chances before those, and so on.
        self._turns: dict[int, list[Ints]] = defaultdict(list)
        for own_step, own_turn in sorted(set(zip(step.tolist(), turn.tolist(), strict=True))):
            self._turns[own_step].append(np.flatnonzero((step == own_step) & (turn == own_turn)))

    def _brought(self, amounts: Floats) -> Floats:
        """By chance and node: the present value of all that exercise brings, shared between the nodes around it."""
        rights, width = self._rights, self._steps.number + 1
        step, share = self._steps.locate(rights.maturity)
        cell, cells = rights.chance * width + step, len(rights.day) * width
        brought = (sum_by(cell, amounts * (1 - share), cells) + sum_by(cell + 1, amounts * share, cells)).reshape(
            -1, width
        )
        has_next = ~is_last(rights.right)
        for step_number in sorted(self._turns, reverse=True):
            for chances in self._turns[step_number]:
                earlier = chances[has_next[chances]]
                brought[earlier] += brought[earlier + 1]
        return brought

    def values(self, tree: Sequence[Column], amounts: Floats, decisions: Decisions | None = None) -> Floats:
        count, brought = self._rights.count, self._brought(amounts)
        values, bonds = np.zeros((count, tree[-1].next_width)), np.ones((1, tree[-1].next_width))
        maturities, is_needed = [len(tree)], np.count_nonzero(brought, axis=0) > 0
        for step, (children, probabilities, discounts) in reversed(list(enumerate(tree))):
            moved, moved_bonds = values[:, children] * discounts, bonds[:, children] * discounts
            # `waiting` is the value if the move has yet to come, times the probability of that.
            waiting, until = np.zeros((count, len(discounts))), np.ones(count)
            for turn, chances in enumerate(self._turns.get(step, ())):
                right, share = self._rights.right[chances], self._share[chances]
                held = waiting[right] + (until[right] - share)[:, None] * _mean(moved[right], probabilities)
                gain = np.tensordot(brought[chances[:, None], maturities], moved_bonds, 1)
                gain += brought[chances, : step + 1].sum(axis=1)[:, None, None]
                early_gain = (1 - share)[:, None] * _mean(gain, probabilities)
                if decisions is not None:
                    decisions[step, turn] = early_gain > held, gain > moved[right]
                waiting[right], moved[right] = np.maximum(held, early_gain), np.maximum(moved[right], gain)
                until[right] = share
            values = waiting + until[:, None] * _mean(moved, probabilities)
            bonds = _mean(moved_bonds, probabilities)
            if is_needed[step]:
                bonds, maturities = np.vstack([bonds, np.ones(len(discounts))]), [*maturities, step]
        return values[:, 0]

    def probabilities(self, tree: Sequence[Column], amounts: Floats) -> Floats:
        decisions: Decisions = {}
        unknown = self.values(tree, amounts, decisions) * 0
        found, waiting = unknown[self._rights.right], np.ones((self._rights.count, 1))
        for step, column in enumerate(tree[: max(self._turns) + 1]):
            moved, since = np.zeros((len(waiting), *column.children.shape)), np.zeros(len(waiting))
            for turn, chances in reversed(list(enumerate(self._turns.get(step, ())))):
                right, share, (early, late) = self._rights.right[chances], self._share[chances], decisions[step, turn]
                moved[right] += ((share - since[right])[:, None] * waiting[right])[:, None] * column.probabilities
                found[chances] += (1 - share) * (waiting[right] * early).sum(axis=1) + (moved[right] * late).sum(
                    axis=(1, 2)
                )
                waiting[right], moved[right], since[right] = waiting[right] * ~early, moved[right] * ~late, share
            moved += ((1 - since)[:, None] * waiting)[:, None] * column.probabilities
            waiting = moved.reshape(len(moved), -1) @ np.eye(column.next_width)[column.children.ravel()]
        return found


def _mean(by_branch: Floats, probabilities: Floats) -> Floats:
    mean: Floats = np.einsum("rbn,bn->rn", by_branch, probabilities)
    return mean

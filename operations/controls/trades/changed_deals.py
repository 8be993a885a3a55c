"""The deals of a trade that has been changed, from the instructions that stand."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from copy import copy
from itertools import groupby

from booking.instructions import Amendment, Increase, Termination
from booking.post_trade.history import Step, TradeHistory
from booking.post_trade.replay import replayed
from lifecycle.market.markets import Markets
from operations.controls.trades.deals import BOOKING, CORRECTION, Deal
from persistence.queries.trade_check_queries import TradeLine
from persistence.queries.trade_queries import Styles, entries_of
from products.core.dates.days import day_of
from products.core.errors import RefusedError
from products.legs.leg import Terms
from products.portfolio import Portfolio, Version

# The others move no value between the parties, or are not for them to price.
_PRICED = (Amendment, Termination, Increase)


def changed_deals(lines: Sequence[TradeLine], markets: Markets, styles: Styles) -> Iterator[Deal]:
    """Adds to `styles` any that the deals need and the store lacks."""
    entries = entries_of(markets.view, [line.version.trade_id for line in lines])
    for line in lines:
        history = _Stages(TradeHistory(entries[line.version.trade_id]), line, markets, styles)
        with suppress(RefusedError):  # an instruction may not stand without those after it
            yield from history.deals()


class _Stages:
    """One trade's terms after some of its instructions."""

    def __init__(self, history: TradeHistory, line: TradeLine, markets: Markets, styles: Styles) -> None:
        self._history = history
        self._line = line
        self._markets = markets
        self._styles = styles
        self._steps = history.changes()

    def deals(self) -> Iterator[Deal]:
        done = [step for step in self._steps if step.instruction.effective_date is None]
        struck = self._after(done)
        if not self._history.parent:
            day = day_of(struck.trade_date)
            if not struck.taken_on:
                yield Deal(self._line, BOOKING, day, struck)
            if done and (as_booked := self._after([])).points != struck.points:
                yield Deal(self._line, CORRECTION, day, struck, as_booked, is_on_any_market=True)
        for date, group in groupby(self._steps[len(done) :], key=lambda step: step.instruction.effective_date):
            steps = list(group)
            # One day's changes are one deal, so that a second can mend the first.
            if date and all(isinstance(step.instruction, _PRICED) for step in steps):
                what = " and ".join(dict.fromkeys(step.instruction.TYPE for step in steps))
                is_amendment = what == Amendment.TYPE
                # The fee of a change in size by the take-on was the old system's, so no value here would offset it.
                if is_amendment or not struck.taken_on or day_of(date) > day_of(struck.taken_on):
                    after = self._after([*done, *steps])
                    yield Deal(self._line, what, day_of(date), after, self._after(done), is_amendment)
            done += steps

    def _after(self, steps: Sequence[Step]) -> Version:
        if len(steps) == len(self._steps):
            return self._line.version
        if not steps:
            return self._packed(self._history.starting_terms)
        partial = copy(self._history)
        left_out = {step.version for step in self._steps} - {step.version for step in steps}
        standing = self._history.standing().items()
        partial.instructions = {version: instruction for version, instruction in standing if version not in left_out}
        return self._packed(replayed(partial, self._markets).terms)

    def _packed(self, terms: Terms) -> Version:
        portfolio = Portfolio.of([terms])
        self._styles.update(portfolio.styles)
        return portfolio.versions[0]._replace(taken_on=self._line.version.taken_on)

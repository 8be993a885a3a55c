"""A seed of its own kind: a few closes of some examples of the product catalogue, each met by changes as it runs.

Seeds lead with the examples in turn, so an example that is added to the catalogue is played with no change here.
"""

from datetime import date
from functools import partial

from tests.catalogue.family import CLOSES, EXPIRY, families, moved
from tests.simulation import invariants
from tests.simulation.clerk import WHY
from tests.simulation.history import History
from tests.simulation.world import BOOKS, COUNTERPARTIES, DAY, ENTITY
from tests.support.synthetic import weekdays

EXAMPLES = [(family, name) for family, found in families().items() for name in found.examples]
QUOTED_DAYS = [date.fromisoformat(day) for day in CLOSES]
HOLDS_ENTITY = (ENTITY, "PAIR", "TRIO")


def prepare(store):
    """The checks of a load and of a deal's price are left to the longer seeds, since no close reads their alerts."""
    store.set_controls(check_market_data=False, off_market_days=0, **WHY)


def leading_example(seed):
    """The name of its family in the catalogue, and its own."""
    return EXAMPLES[seed % len(EXAMPLES)]


def with_days_after(notice):
    """A holiday may move the day whose price a trade needs, so a price is also given for the next few."""
    if notice["type"] != "price":
        return [notice]
    day = date.fromisoformat(notice["date"])
    return [notice | {"date": str(each)} for each in weekdays(day, day + 6 * DAY)]


class CatalogueSimulation(History):
    """Its store, and the fresh one, begin with the market of the leading example's family, up to the `checkpoint`."""

    calendars = ("USNY", "USGS", "EUTA")

    def __init__(self, seed, store, folder, checkpoint=None):
        super().__init__(seed, store, folder)
        family, self.leading = leading_example(seed)
        self.family = families()[family]
        self.quote_levels = families()["core"].quotes | self.family.quotes
        self.fixing_levels = families()["core"].fixings | self.family.fixings
        self.checkpoints = [checkpoint]
        self.examples = {}  # by the id of the trade as it was booked
        self.late_notices, self.late_quotes = [], {}

    def run(self, fresh_store):
        days = self.days_to_close()
        for self.today in days:
            self.is_last = self.today == days[-1]
            if self.today not in QUOTED_DAYS:
                self.late_quotes |= self.quotes_of(self.today)
            if not self.trades:
                self.book(self.leading)
            if self.random.random() < 0.25:
                self.random.choice(self.usual_changes())()
            if self.is_last or self.random.random() < 0.5:
                self.deliver_late_data()
            self.close()
            if not self.is_last:
                self.month_end()
            if self.signed_off and len(self.closed) > 1:
                self.move_marks()
        invariants.check(self, fresh_store)

    def days_to_close(self):
        """One to three, of which one may be a day whose quotes have yet to come."""
        days = self.random.sample(QUOTED_DAYS, self.random.randint(1, 2))
        if self.random.random() < 0.25:
            days.append(self.random.choice(weekdays(QUOTED_DAYS[0], QUOTED_DAYS[-1])))
        return sorted(set(days))

    def quotes_of(self, day):
        levels = self.quote_levels
        return {(day, curve, tenor): moved(level, day) for curve in levels for tenor, level in levels[curve].items()}

    def close(self):
        """Nothing follows the last, so that a change which it has lost makes it differ from a fresh store's."""
        close = partial(self.store.eod, self.today, allow_empty=True)
        others = [self.sweep, *[self.restate, self.sign_off, self.keep_house, self.withdraw] * bool(self.closed)]
        self.quiet_share = 0 if self.is_last else 0.6
        if not self.run_among_others("close", close, *others):
            self.must("close", close)
        self.closed.append(self.today)

    def month_end(self):
        self.quiet_share = History.quiet_share
        if self.late_notices or self.late_quotes:
            self.deliver_late_data()
            retry = partial(self.store.eod, self.today)
            if self.random.random() < 0.7 and not self.run_among_others("retry", retry):
                self.must("retry", retry)
        for action, chance in ((self.remember, 0.15), (self.restate, 0.1), (self.sign_off, 0.3), (self.reopen, 0.1)):
            if self.office.random() < chance:
                action()

    def crash_points(self):
        return self.office.choice([(), (), (), (), ("before",), ("after",)])

    def usual_changes(self):
        """Each as often as it should be chosen."""
        has_credit = any(ticket.get("entity") in HOLDS_ENTITY for ticket in self.trades.values())
        late_data = [self.deliver_late_data] * 4 * bool(self.late_notices or self.late_quotes)
        market = [self.correct_quote, self.correct_fixing, self.holiday, *[self.rule] * 3 * has_credit]
        return [*[self.post_trade] * 8, *[self.book] * 3, *market, *late_data]

    def book(self, name=None):
        """Any example of the family. Its notices may come late, unless the last close has begun."""
        name = name or self.random.choice(sorted(self.family.examples))
        trade_id = f"T{self.random.randrange(10)}-{len(self.trades)}"  # so that ids do not arrive in order
        example = self.examples[trade_id] = self.family.examples[name]
        ticket = self.trades[trade_id] = self.family.ticket(name) | {"trade_id": trade_id}
        self.must(f"book {trade_id} {name}", partial(self.store.book, ticket))
        self.counts[f"trades of {ticket['product']}"] += 1
        notices = [each for notice in example.notices for each in with_days_after(notice)]
        self.late_notices += [notice for notice in notices if notice not in self.notices + self.late_notices]
        if self.is_last:
            self.deliver_late_data()

    def deliver_late_data(self):
        notices, quotes = self.late_notices, self.late_quotes
        self.late_notices, self.late_quotes = [], {}
        self.load("load", {}, quotes)
        if notices:
            self.must("notices", partial(self.store.load_notices, notices))
            self.notices += notices

    def post_trade(self):
        """Many of these are refused for some products, and must then write nothing."""
        random = self.random
        trade_id = random.choice(sorted(self.trades))
        example = self.examples[self.trades[trade_id]["trade_id"]]
        day = random.choice([self.today, self.today - 3 * DAY, *self.closed[-1:], date(2025, 5, 6)])
        part, fee = random.choice([None, 40_000]), random.choice([None, "12345.67", "-890.12"])
        may_exercise = example.is_exercised and str(self.today) >= EXPIRY
        name, arguments = random.choice(
            [
                *[("amend", {"changes": example.correction})] * 3,
                ("amend", {"changes": {"counterparty": random.choice(COUNTERPARTIES[1:])}}),
                ("cancel", {}),
                *[("terminate", {"date": day, "notional": part, "fee": fee})] * 2,
                ("increase", {"date": day, "notional": 70_000, "fee": fee}),
                *[("novate", {"date": day, "notional": part, "to": random.choice(COUNTERPARTIES[1:])})] * 2,
                ("transfer", {"date": day, "to": random.choice(BOOKS)}),
                *[("exercise", {"date": EXPIRY})] * 8 * may_exercise,
                *[("reverse", {})] * 3 * (self.version(trade_id) > 1),
            ]
        )
        self.instruct(name, trade_id, arguments)

    def correct_quote(self):
        """Most often of the dollar curve, which every example uses."""
        day = self.random.choice([day for day in QUOTED_DAYS if day <= self.today][-2:])
        curve = self.random.choice(["USD-SOFR", self.random.choice(sorted(self.family.quotes) or ["USD-SOFR"])])
        tenor, level = self.random.choice(sorted(self.quote_levels[curve].items()))
        quotes = {(day, curve, tenor): moved(level, day + self.random.randint(1, 9) * DAY)}
        self.load("corrected_quote", {}, quotes, correct=True, **WHY)

    def correct_fixing(self):
        """A fortnight of one series, so that some day in it is likely to bear on a flow."""
        daily = [name for name, level in self.family.fixings.items() if not isinstance(level, list)]
        name = self.random.choice(["USD-SOFR", *daily])
        last = self.random.choice([day for day in QUOTED_DAYS if day <= self.today])
        shift = self.random.randint(1, 9) * DAY
        fixings = {(day, name): moved(self.fixing_levels[name], day + shift) for day in weekdays(last - 13 * DAY, last)}
        self.load("corrected_fixing", fixings, {}, correct=True, **WHY)

    def withdraw(self):
        """It is refused if the day is signed off."""
        if self.closed:
            day = self.closed[-1]
            if self.write(f"withdraw_close {day}", partial(self.store.withdraw_close, day, **WHY)):
                self.closed.pop()

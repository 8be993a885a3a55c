"""The textbooks' world: one dollar curve, worth one on the spot date, and no holidays."""

import json

import numpy as np

from products.core.dates.days import day_of
from products.reference.catalogue import Reference
from tests.families.rates.valuing import leg, market
from valuation.market.curve import Curve, LogLinearCurve

SPOT = "2008-02-06"
_INDEX = {"currency": "USD", "calendar": "WEEKENDS", "day_count": "ACT/360"}
TEXTBOOK = Reference(
    {
        ("currencies", "USD"): {"minor_unit": 2, "calendar": "WEEKENDS", "discount_curve": "CASH"},
        # Compounded daily, this projects the forward over each accrual period itself, as the books do.
        ("indices", "CASH"): _INDEX | {"curve_convention": "ANNUAL"},
        ("indices", "LIBOR-3M"): _INDEX | {"tenor": "3M"},
        ("indices", "LIBOR-360D"): _INDEX | {"tenor": "360D", "calendar": "EVERYDAY"},
        ("indices", "EONIA"): _INDEX | {"currency": "EUR"},
        ("conventions", "ANNUAL"): {
            "spot_lag": 0,
            "calendar": "WEEKENDS",
            "terms": {"currency": "USD", "frequency": "1Y", "day_count": "ACT/360"},
            "legs": [{"kind": "fixed"}, {"kind": "overnight", "index": "CASH"}],
        },
    }
)


class Case:
    def __init__(self, shared, file, name):
        cases = json.loads((shared / "products" / f"{file}.json").read_text(encoding="utf-8"))["cases"]
        found = next(case for case in cases if case["id"] == name)
        self.inputs, self._tolerance = found["inputs"], found["tolerance"]
        self.expected = found["expected"] | found.get("corrected", {})

    def check(self, **ours):
        for key, value in ours.items():
            assert np.shape(value) == np.shape(self.expected[key]), key
            assert np.abs(np.subtract(value, self.expected[key])).max() <= self._tolerance[key], (key, value)

    def cash_quotes(self):
        if "cash_rate_12m" in self.inputs:
            return {"DEP:1Y": self.inputs["cash_rate_12m"]}
        return dict(
            zip(("DEP:1W", "DEP:1M", "DEP:3M", "DEP:6M", "DEP:1Y"), self.inputs["cash_rates"].values(), strict=True)
        )

    def curve(self, interpolation="linear_zero"):
        return bootstrap(self.cash_quotes() | self.inputs.get("par_swap_rates_annual_act360", {}), interpolation)


def bootstrap(quotes, interpolation):
    return market(SPOT, {"CASH": quotes}, reference=TEXTBOOK, interpolation=interpolation).curve("CASH")


def market_on(discount, projection=None, day=SPOT, fixings=None):
    curves = {"CASH": discount} | dict.fromkeys(("LIBOR-3M", "LIBOR-360D"), projection or discount)
    by_day = {name: {day_of(day): rate for day, rate in found.items()} for name, found in (fixings or {}).items()}
    return market(day, fixings=by_day, reference=TEXTBOOK, curves=curves)


def book_leg(kind, end, start=SPOT, **terms):
    index = {"overnight": {"index": "CASH"}, "fixed": {"rate": 0}}.get(kind, {"index": "LIBOR-3M"})
    return leg(kind, start, end, **{"calendar": "WEEKENDS", "notional": "100m"} | index | terms)


def yearly(notionals):
    """Terms for a notional that steps on each anniversary of the spot date."""
    steps = {f"{2009 + year}-02-06": notional for year, notional in enumerate(notionals[1:])}
    return {"notional": notionals[0], "notional_steps": steps}


class ForwardStripCurve(Curve):
    """A term rate is linear in its start date, as between the contracts of a futures strip.

    It discounts as a deposit grows that is rolled at those rates on `roll_days`, of which the first is the curve's day.
    """

    def __init__(self, start_days, rates, roll_days, basis):
        self._start_days, self._rates, self._basis = start_days, rates, basis
        growth = np.log1p(self.forward(roll_days[:-1], roll_days[1:], basis) * np.diff(roll_days) / basis)
        self._rolled = LogLinearCurve(int(roll_days[0]), roll_days[1:], -np.cumsum(growth))

    def forward(self, start, end, basis):
        return np.interp(start, self._start_days, self._rates) * (basis / self._basis)

    def _interpolate(self, days):
        return self._rolled.log_discount(days)

"""Synthetic amortisers and markets, with a store and without one."""

from dataclasses import replace

import numpy as np

from products.core.dates.days import day_of
from tests.closing.desk import FRIDAY, MONDAY, Desk
from tests.families.rates import valuing
from tests.support.synthetic import swap, weekdays
from valuation.market.settings import CurveSettings, ModelSetting

TABLE = "2%:100% 3%:50% 4%:20% 5%:10% 6%:0%"
TODAY = day_of("2025-03-26")
CURVE = {"6M": 0.042, "1Y": 0.04, "3Y": 0.038, "7Y": 0.041}
LEVELS = {"USD-SOFR": 0, "GBP-SONIA": 0.002, "EUR-ESTR": -0.005, "EUR-EURIBOR-6M": -0.003}
BASIS_POINT_OF_NOTIONAL = 1000


def plain(**changes):
    terms = {"trade_date": "2025-03-03", "start": "2025-03-05", "end": "5Y", "frequency": "6M"}
    return {name: value for name, value in swap(**terms | changes).items() if value is not None}


def amortiser(**changes):
    return plain(**{"product": "index_amortising_swap", "lockout": "1Y", "amortisation_table": TABLE} | changes)


def market(sigma=0.01, shift=0.0, setting=None, day=TODAY):
    quotes = {name: {tenor: rate + level + shift for tenor, rate in CURVE.items()} for name, level in LEVELS.items()}
    if sigma is not None:
        quotes |= {f"HW:{name}": {"mean_reversion": 0.03, "sigma": sigma} for name in LEVELS}
    fixings = {name: dict.fromkeys(range(day - 800, day + 1), 0.043 + level + shift) for name, level in LEVELS.items()}
    chosen = (("index_amortising_swap", ModelSetting(**{"model": "hull_white"} | (setting or {}))),)
    return replace(valuing.market(day, quotes, fixings), settings=CurveSettings((), chosen))


def valued(trade, on):
    """The PV and its standard error."""
    pricer = valuing.pricer(trade, reference=on.reference)
    pv = float(pricer.present_values(on)[0])
    return pv, sum(found.standard_errors.sum() for legs in pricer.pricers if (found := legs.modelled(on)))


def figures(trade, on):
    """Each as a list of its values."""
    found = {}
    for legs in valuing.pricer(trade, reference=on.reference, after=on.day).pricers:
        for figure in legs.figures(on):
            found.setdefault(figure.name, []).extend(np.asarray(figure.values).tolist())
    return found


def booked(trade_id="SW-1", **changes):
    """Quarterly. It amortises on 2024-12-19 and on Wednesday 2025-03-19, and pays on Friday."""
    terms = {"product": "index_amortising_swap", "start": "2024-09-19", "lockout": "3M", "amortisation_table": TABLE}
    return {name: value for name, value in swap(trade_id, **terms | changes).items() if value is not None}


def guaranteed(trade_id="SW-1", **changes):
    terms = {"product": "balance_guaranteed_swap", "lockout": None, "pool": "POOL-1", "pool_share": "25%"}
    return booked(trade_id, **terms | changes)


class AmortiserDesk(Desk):
    def load_with_model(self, **options):
        self.load(**options)
        parameters = [(("mean_reversion", "3%"), ("sigma", f"{100 + count}bp")) for count in range(5)]
        days = weekdays(MONDAY, FRIDAY)
        self.quote(*((day, "HW:USD-SOFR", *one) for day, both in zip(days, parameters, strict=True) for one in both))

    def report_balance(self, date, amount, **correction):
        self.store.load_notices({"date": date, "subject": "POOL-1", "type": "balance", "amount": amount}, **correction)

    def amortisations(self):
        """The results on the first leg, in the order in which they fired."""
        with self.store._reading() as view:
            sequences = [row["sequence"] for row in self.rows("events", trade="SW-1") if row["type"] == "amortisation"]
            entries = [view.entry(sequence) for sequence in sorted(sequences)]
        return [event["result"] for entry in entries for event in entry.payload["events"] if event["leg"] == 1]

    def problems(self):
        return " ".join(row["message"] for row in self.rows("exceptions"))

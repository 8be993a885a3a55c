"""Synthetic structured trades and markets, with a store and without one."""

from dataclasses import replace

from products.core.dates.days import day_of
from products.families.structured import cap_tickets, tickets
from tests.closing.desk import FRIDAY, MONDAY, Desk
from tests.families.rates import valuing
from tests.support.synthetic import swap, weekdays
from valuation.market.settings import CurveSettings, ModelSetting

PRODUCTS = (*tickets.TICKETS, *cap_tickets.TICKETS)
TODAY = day_of("2025-03-26")
CURVE = {"6M": 0.042, "1Y": 0.04, "3Y": 0.038, "7Y": 0.041, "20Y": 0.043}
LEVELS = {"USD-SOFR": 0, "EUR-ESTR": -0.005, "EUR-EURIBOR-6M": -0.003}
SOFR, EURIBOR = {"convention": "USD-SOFR-OIS"}, {"convention": "EUR-EURIBOR-6M"}
REVERSION = 0.03


def ticket(product, **changes):
    """It starts after TODAY."""
    terms = {"product": product, "trade_date": "2025-03-26", "start": "2025-04-07", "end": "4Y", "frequency": "6M"}
    terms |= {"direction": "buy"} if product.endswith("cap") else {}
    return {name: value for name, value in swap(**terms | changes).items() if value is not None}


def market(sigma=0.01, paths=4096, model="hull_white", day=TODAY, fixings=None, more=None):
    quotes = {name: {tenor: rate + level for tenor, rate in CURVE.items()} for name, level in LEVELS.items()}
    for name in LEVELS:
        quotes[f"HW:{name}"] = {"mean_reversion": REVERSION, "sigma": sigma}
        quotes[f"CAPVOL:{name}"] = {"5Y": sigma}
    past = {name: dict.fromkeys(range(day - 800, day + 1), 0.043 + level) for name, level in LEVELS.items()}
    settings = CurveSettings((), tuple((product, ModelSetting(model, paths)) for product in PRODUCTS))
    return replace(valuing.market(day, quotes | (more or {}), past | (fixings or {})), settings=settings)


def booked(product, **changes):
    """Quarterly. A period ends on Monday 2025-03-17, and is paid on Wednesday."""
    terms = {"product": product} | ({"direction": "buy"} if product.endswith("cap") else {}) | changes
    return {name: value for name, value in swap(**terms).items() if value is not None}


class StructuredDesk(Desk):
    def load_with_model(self, index="USD-SOFR", **options):
        self.load(**options)
        for product in PRODUCTS:
            self.store.set_model(product, paths=256, date=MONDAY, reason="Few paths are enough")
        quotes = [(f"HW:{index}", "mean_reversion", "3%"), (f"HW:{index}", "sigma", "1%")]
        quotes.append((f"CAPVOL:{index}", "2Y", "95bp"))
        self.quote(*((day, *quote) for day in weekdays(MONDAY, FRIDAY) for quote in quotes))

    def standing(self, type, leg=1):
        """The results of the events that have not been withdrawn, by date."""
        found = {}
        for entry in sorted(self.entries(type), key=lambda entry: entry.sequence):
            for event in entry.payload["events"]:
                if event["leg"] == leg:
                    found[entry.effective_date, event["period"]] = event["result"]
        return {day: result for (day, _), result in sorted(found.items(), key=lambda pair: pair[0]) if result}

    def cash(self, leg=1):
        return sum(row["amount"] for row in self.rows("cashflows") if row["status"] == "paid" and row["leg"] == leg)

    def problems(self):
        return " ".join(row["message"] for row in self.rows("exceptions"))

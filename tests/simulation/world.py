"""The synthetic facts that a simulation draws on: a market, and tickets that have events within its months."""

import math
from datetime import date, timedelta

from tests.support.synthetic import weekdays

DAY = timedelta(1)
COUNTERPARTIES = ("BANK-A", "BANK-B", "BANK-C")
BOOKS = ("RATES", "TREASURY")
ENTITY = "ACME"
SEASONING = 70 * DAY
_LEVELS = {"USD-SOFR": 0.04, "EUR-ESTR": 0.025, "EUR-EURIBOR-1M": 0.027, "EUR-USD-BASIS": -0.002, "EURUSD": 1.08}
_LEVELS[f"CDS:{ENTITY}"] = 0.02

# What each kind of book trades, the indices that it needs, and its curves. A small market keeps a seed cheap.
THEMES = {
    "dollar": (("sofr",), ("USD-SOFR",), ("USD-SOFR",)),
    "euro": (
        ("estr", "euribor", "euribor", "fra"),
        ("EUR-ESTR", "EUR-EURIBOR-1M"),
        ("EUR-ESTR", "EUR-EURIBOR-1M", "EURUSD"),
    ),
    "cross_currency": (
        ("cross_currency",),
        ("USD-SOFR", "EUR-ESTR", "EURUSD"),
        ("USD-SOFR", "EUR-ESTR", "EUR-USD-BASIS", "EURUSD"),
    ),
    "credit": (("cds",), (), ("USD-SOFR", f"CDS:{ENTITY}")),
}


class World:
    def __init__(self, random, theme):
        self.random, self.theme = random, theme
        self.products, self.indices, self.curves = THEMES[theme]
        self.first = weekdays(start := date(2024, 1, 8) + random.randrange(500) * DAY, start + 4 * DAY)[0]
        self.calendars = ("USNY", "USGS") * ("USD-SOFR" in self.curves) + ("EUTA",) * ("EUR-ESTR" in self.curves)

    def level(self, name, day):
        drift = 0.05 * math.sin(day.toordinal() / 11 + len(name)) + self.random.uniform(-0.01, 0.01)
        return round(_LEVELS[name] * (1 + drift), 5)

    def fixings(self, first, last):
        return {(day, name): self.level(name, day) for name in self.indices for day in weekdays(first, last)}

    def quotes(self, day):
        found = {(day, name, "spot" if name == "EURUSD" else "1Y"): self.level(name, day) for name in self.curves}
        return found | {(day, name, "recovery"): 0.4 for name in self.curves if name.startswith("CDS:")}

    def ticket(self, trade_id, today):
        """It may be seasoned, new or traded tomorrow, and may mature within the simulation."""
        random, product = self.random, self.random.choice(self.products)
        traded = today + random.choice([-random.randrange(60), -random.randrange(60), 0, 2]) * DAY
        start = traded + random.choice([2, 2, 12]) * DAY
        ticket = {"trade_id": trade_id, "trade_date": traded, "counterparty": random.choice(COUNTERPARTIES)}
        ticket |= {"book": random.choice(BOOKS), "notional": random.randrange(2, 50) * 1_000_000}
        if product == "cds":
            ticket |= {"product": "cds", "convention": "USD-CDS", "entity": ENTITY, "end": "1Y", "rate": "1%"}
            return ticket | {"direction": random.choice(["buy", "sell"]), "upfront": "0.5%"}
        ticket |= {"direction": random.choice(["pay", "receive"]), "start": start}
        if product == "fra":
            ticket |= {"product": "fra", "convention": "EUR-EURIBOR-1M", "rate": self.rate()}
            return ticket | {"start": start + 30 * DAY, "end": "1M"}
        ticket |= {"end": random.choice(["2M", "4M", "9M"]), "frequency": "1M"}
        if random.random() < 0.3:
            ticket["notional_steps"] = f"{start + 25 * DAY}:{ticket['notional'] // 2}"
        if product == "cross_currency":
            convention = random.choice(["EUR-USD-XCCY", "EUR-USD-XCCY-MTM"])
            terms = {"product": "cross_currency_swap", "convention": convention, "fx_rate": "1.08", "spread": "-20bp"}
            return ticket | terms
        convention = {"sofr": "USD-SOFR-OIS", "estr": "EUR-ESTR-OIS", "euribor": "EUR-EURIBOR-1M"}[product]
        if product != "euribor" and random.random() < 0.3:
            ticket["lookback_days"] = 2
        return ticket | {"product": "swap", "convention": convention, "rate": self.rate()}

    def rate(self):
        return f"{self.random.randrange(200, 500)}bp"

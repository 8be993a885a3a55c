"""The options of the report on counterparty credit risk."""

from collections.abc import Iterator

from products.core.errors import Problem
from reporting.options.kinds import Fraction, Switch, Volatility, WholeNumber
from reporting.options.model import ScaleOutOptions
from reporting.options.scenarios import LONGEST_WINDOW, SHORTEST_COVARIANCE_WINDOW, WINDOW_DESCRIPTION

_PATH_COUNTS = tuple(2**power for power in range(8, 17))
_FEWEST_PATHS_IN_THE_TAIL = 2


class ExposureOptions(ScaleOutOptions):
    REPORT = "exposure"
    SUMMARY = "Counterparty exposure, now and in the future"
    IS_SLOW = True

    profile = Switch("A row for each future date")
    current = Switch("Today's exposure alone, with no history")
    confidence = Fraction("The confidence of the potential future exposure (PFE)", default=0.95)
    window = WholeNumber(
        WINDOW_DESCRIPTION, default=None, least=SHORTEST_COVARIANCE_WINDOW, most=LONGEST_WINDOW, placeholder="DAYS"
    )
    simulations = WholeNumber("Paths, a power of two", default=2048)
    days = WholeNumber("A date every N days", default=None, most=3660)
    rate_volatility = Volatility("In place of history: normal, of zero rates", most=0.05, example="100bp")
    fx_volatility = Volatility("In place of history: lognormal, of FX rates", most=1.0, example="10%")
    spread_volatility = Volatility("In place of history: lognormal, of credit spreads", most=1.0, example="50%")

    @property
    def volatilities(self) -> dict[str, float]:
        """Those that were given, by the kind of risk factor."""
        by_kind: dict[str, float | None] = {
            "rate": self.rate_volatility,
            "fx": self.fx_volatility,
            "spread": self.spread_volatility,
        }
        return {kind: volatility for kind, volatility in by_kind.items() if volatility is not None}

    def faults(self) -> Iterator[Problem]:
        if self.current:
            for name in self.given:
                if name != "current" and name not in ScaleOutOptions.OPTIONS:
                    yield Problem("does not go with `current=True`. Leave it out.", name)
            return
        yield from super().faults()
        if self.simulations not in _PATH_COUNTS:
            yield Problem(f"must be a power of two from {_PATH_COUNTS[0]} to {_PATH_COUNTS[-1]:,}.", "simulations")
        elif not 0.5 <= self.confidence <= 0.999:
            yield Problem("must be from 0.5 to 0.999, such as 0.95 or 97.5%.", "confidence")
        elif self.simulations * (1 - self.confidence) < _FEWEST_PATHS_IN_THE_TAIL:
            yield Problem("are too few for this confidence. Give more.", "simulations")

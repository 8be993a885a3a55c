"""How exposure is to be measured."""

from dataclasses import dataclass, fields
from typing import Any

from products.core.errors import RefusedError
from products.core.notation import decimal_of, percent
from reporting.reports.scenarios.var_settings import LONGEST_WINDOW
from valuation.exposure.drivers import Kind

SHORTEST_WINDOW = 60
PATH_COUNTS = tuple(2**power for power in range(8, 17))
_LONGEST_STEP = 3660
_HIGHEST_VOLATILITY: dict[Kind, float] = {"rate": 0.05, "fx": 1.0, "spread": 1.0}
VOLATILITY_EXAMPLES: dict[Kind, str] = {"rate": "100bp", "fx": "10%", "spread": "50%"}


@dataclass(frozen=True, kw_only=True)
class ExposureSettings:
    """None: not given."""

    profile: bool = False
    current: bool = False
    confidence: float = 0.95
    window: int | None = None
    simulations: int = 2048
    days: int | None = None
    rate_volatility: float | None = None
    fx_volatility: float | None = None
    spread_volatility: float | None = None

    @classmethod
    def of(cls, options: Any) -> "ExposureSettings":
        given = {field.name: value for field in fields(cls) if (value := getattr(options, field.name)) is not None}
        settings = cls(**given)
        clashes = [name.replace("_", "-") for name in given if settings.current and name != "current"]
        if (
            problems := [f"--{name}: does not go with --current. Leave it out." for name in clashes]
            or settings._faults()
        ):
            raise RefusedError(*problems)
        return settings

    @property
    def volatilities(self) -> dict[Kind, float]:
        given: dict[Kind, float | None] = {kind: getattr(self, f"{kind}_volatility") for kind in _HIGHEST_VOLATILITY}
        return {kind: value for kind, value in given.items() if value is not None}

    def _faults(self) -> list[str]:
        problems = [
            f"--{kind}-volatility: must be from 0 to {percent(decimal_of(most))} a year, such as "
            f"{VOLATILITY_EXAMPLES[kind]}."
            for kind, most in _HIGHEST_VOLATILITY.items()
            if not 0 <= self.volatilities.get(kind, 0) <= most
        ]
        if self.simulations not in PATH_COUNTS:
            problems.append(f"--simulations: must be a power of two from {PATH_COUNTS[0]} to {PATH_COUNTS[-1]:,}.")
        elif not 0.5 <= self.confidence <= 0.999:
            problems.append("--confidence: must be from 0.5 to 0.999, such as 0.95 or 97.5%.")
        elif self.simulations * (1 - self.confidence) < 2:
            problems.append("--simulations: are too few for this confidence. Give more.")
        if self.window is not None and self.window not in range(SHORTEST_WINDOW, LONGEST_WINDOW + 1):
            problems.append(f"--window: must be a whole number from {SHORTEST_WINDOW} to {LONGEST_WINDOW:,}.")
        if self.days is not None and self.days not in range(1, _LONGEST_STEP + 1):
            problems.append(f"--days: must be a whole number from 1 to {_LONGEST_STEP:,}.")
        return problems

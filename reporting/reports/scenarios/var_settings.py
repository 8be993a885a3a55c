"""How a value at risk is to be measured."""

from dataclasses import dataclass, fields
from math import ceil
from typing import Any

from products.core.errors import RefusedError, suggestion
from products.core.fields import as_word
from valuation.scenarios.losses import QUANTILE_RULES, TAIL_SHARE, TAILS

HISTORICAL = ("historical", "age_weighted", "volatility_scaled", "historical_delta")
SIMULATED = {"monte_carlo": 2000, "delta_gamma": 20_000}  # with their usual number of scenarios
METHODS = (*HISTORICAL, "delta", *SIMULATED)
USUAL_WINDOW, STRESSED_WINDOW, STRESSED_HORIZON = 500, 250, 10
LONGEST_WINDOW, LONGEST_HORIZON, MOST_SCENARIOS = 10_000, 260, 100_000
_USUAL_DECAY = {"age_weighted": 0.99, "volatility_scaled": 0.94}
_FEWEST_FOR_A_COVARIANCE, _FEWEST_FOR_A_TAIL = 60, 200
_SCENARIO_MULTIPLE = 16  # antithetic pairs, in equal batches


@dataclass(frozen=True, kw_only=True)
class VarSettings:
    """None: not given."""

    method: str = "historical"
    confidence: float = 0.99
    horizon: int | None = None
    window: int | None = None
    window_end: int | None = None
    stressed: bool = False
    decay: float | None = None
    simulations: int | None = None
    quantile: str | None = None
    tail: str | None = None

    @classmethod
    def of(cls, options: Any) -> "VarSettings":
        given = {field.name: getattr(options, field.name) for field in fields(cls)}
        settings = cls(**{name: as_word(value) for name, value in given.items() if value is not None})  # type: ignore[arg-type]
        if problems := settings._problems():
            raise RefusedError(*problems)
        return settings

    def _problems(self) -> list[str]:
        problems = [
            f"--{name}: {str(value)[:60]!r} is not one. {suggestion(str(value), choices)}"
            for name, choices in (("method", METHODS), ("quantile", QUANTILE_RULES), ("tail", TAILS))
            if (value := getattr(self, name)) is not None and value not in choices
        ]
        for name, most in (("horizon", LONGEST_HORIZON), ("window", LONGEST_WINDOW), ("simulations", MOST_SCENARIOS)):
            if (value := getattr(self, name)) is not None and value not in range(1, most + 1):
                problems.append(f"--{name}: must be a whole number from 1 to {most:,}.")
        if not 0.5 <= self.confidence <= 0.9999:
            problems.append("--confidence: must be from 0.5 to 0.9999, such as 0.99 or 97.5%.")
        if self.decay is not None and not 0.5 <= self.decay < 1:
            problems.append("--decay: must be at least 0.5 and below 1, such as 0.97.")
        return problems or self._clashes()

    def _clashes(self) -> list[str]:
        fits = {
            "decay": self.method in _USUAL_DECAY,
            "simulations": self.method in SIMULATED,
            "quantile": self.method != "delta" and not self.tail,
            "tail": self.method not in ("delta", "age_weighted"),
        }
        beside = f"--method {self.method}" + " and --tail" * bool(self.tail and self.quantile)
        problems = [
            f"--{name}: does not go with {beside}. Leave it out."
            for name, does_fit in fits.items()
            if getattr(self, name) is not None and not does_fit
        ]
        if self.tail and self.confidence < 1 - TAIL_SHARE:
            problems.append(f"--tail: is fitted to the worst {TAIL_SHARE:.0%}, so it needs a confidence above that.")
        if self.window and self.window < self.shortest_window:
            problems.append(f"--window: this method and confidence need at least {self.shortest_window:,} days.")
        if self.method in SIMULATED and self.scenario_count < self._fewest_scenarios:
            problems.append(f"--simulations: this confidence needs at least {self._fewest_scenarios:,}.")
        return problems

    @property
    def _fewest_scenarios(self) -> int:
        """Without a fitted tail, at least one scenario must lie in it."""
        return _FEWEST_FOR_A_TAIL if self.tail else ceil(round(1 / (1 - self.confidence), 6))

    @property
    def shortest_window(self) -> int:
        return self._fewest_scenarios if self.method in HISTORICAL else _FEWEST_FOR_A_COVARIANCE

    @property
    def horizon_days(self) -> int:
        return self.horizon or (STRESSED_HORIZON if self.stressed else 1)

    @property
    def decay_rate(self) -> float:
        return self.decay or _USUAL_DECAY[self.method]

    @property
    def scenario_count(self) -> int:
        return ceil((self.simulations or SIMULATED[self.method]) / _SCENARIO_MULTIPLE) * _SCENARIO_MULTIPLE

    @property
    def rule(self) -> str:
        """How the figure is read from the scenarios."""
        if self.method == "delta":
            return "normal"
        if self.tail:
            return f"{self.tail}_tail"
        return self.quantile or ("interpolated" if self.method == "age_weighted" else "rank")

"""The options of the reports that move a close's quotes: value at risk (VaR), its backtest, stress tests and hedges."""

from collections.abc import Iterator
from math import ceil

from products.core.errors import Problem
from reporting.options.kinds import (
    Choice,
    Day,
    Fraction,
    Name,
    Names,
    Periods,
    ShockTable,
    Switch,
    TradeTable,
    WholeNumber,
)
from reporting.options.model import ReportOptions, ScaleOutOptions

# Windows of history, in daily moves.
USUAL_WINDOW = 500
STRESSED_WINDOW = 250
LONGEST_WINDOW = 10_000
SHORTEST_COVARIANCE_WINDOW = 60
WINDOW_DESCRIPTION = f"Days of history. Default: up to {USUAL_WINDOW}"

_HISTORICAL_METHODS = ("historical", "age_weighted", "volatility_scaled", "historical_delta")
_USUAL_SIMULATIONS = {"delta_gamma": 20_000, "monte_carlo": 2000}  # by method
_USUAL_DECAY = {"age_weighted": 0.99, "volatility_scaled": 0.94}  # by method
_STRESSED_HORIZON_DAYS = 10
_FEWEST_FOR_A_FITTED_TAIL = 200
_SCENARIO_MULTIPLE = 16  # antithetic pairs, in equal batches
_GROUPS = ("book", "trade", "counterparty", "class")


def _defaults_by_method(defaults: dict[str, int] | dict[str, float]) -> str:
    return "Default: " + ", ".join(f"{value:,} for {method}" for method, value in defaults.items())


class _HistoryOptions(ReportOptions):
    """For the reports that read the stored history of quotes."""

    window = WholeNumber(WINDOW_DESCRIPTION, default=None, most=LONGEST_WINDOW, placeholder="DAYS")

    @property
    def shortest_window(self) -> int:
        return SHORTEST_COVARIANCE_WINDOW

    def clashes(self) -> Iterator[Problem]:
        if self.window and self.window < self.shortest_window:
            yield Problem(f"this method and confidence need at least {self.shortest_window:,} days.", "window")


class _ConfidenceOptions(_HistoryOptions):
    """For the reports that measure a VaR."""

    confidence = Fraction("The confidence of the VaR", default=0.99)

    def faults(self) -> Iterator[Problem]:
        yield from super().faults()
        if not 0.5 <= self.confidence <= 0.9999:
            yield Problem("must be from 0.5 to 0.9999, such as 0.99 or 97.5%.", "confidence")


class VarMethodOptions(ScaleOutOptions, _ConfidenceOptions):
    """How a VaR is measured, in the report and in its backtest."""

    method = Choice(
        "The method", (*_HISTORICAL_METHODS, "delta", *_USUAL_SIMULATIONS), default="historical", noun="one"
    )
    decay = Fraction(
        f"A day's weight, as a share of the next day's. {_defaults_by_method(_USUAL_DECAY)}",
        default=None,
        placeholder="X",
    )
    simulations = WholeNumber(f"Normal draws. {_defaults_by_method(_USUAL_SIMULATIONS)}", default=None, most=100_000)
    quantile = Choice("How VaR is read from the scenarios", ("rank", "interpolated"), default=None, noun="one")
    tail = Choice("Fit a law to the tail", ("exponential", "pareto"), default=None, noun="one")

    def faults(self) -> Iterator[Problem]:
        yield from super().faults()
        if self.decay is not None and not 0.5 <= self.decay < 1:
            yield Problem("must be at least 0.5 and below 1, such as 0.97.", "decay")

    def clashes(self) -> Iterator[Problem]:
        suits_method = {
            "decay": self.method in _USUAL_DECAY,
            "simulations": self.is_simulated,
            "quantile": self.method != "delta" and not self.tail,
            "tail": self.method not in ("delta", "age_weighted"),
        }
        beside = f"`method={self.method!r}`"
        if self.tail and self.quantile:
            beside += " and `tail`"
        for name, suits in suits_method.items():
            if name in self.given and not suits:
                yield Problem(f"does not go with {beside}. Leave it out.", name)
        yield from super().clashes()
        if self.is_simulated and self.scenario_count < self._fewest_scenarios:
            yield Problem(f"this confidence needs at least {self._fewest_scenarios:,}.", "simulations")

    @property
    def _fewest_scenarios(self) -> int:
        """Without a fitted tail, at least one scenario must lie in the tail."""
        return _FEWEST_FOR_A_FITTED_TAIL if self.tail else ceil(round(1 / (1 - self.confidence), 6))

    @property
    def shortest_window(self) -> int:
        return self._fewest_scenarios if self.method in _HISTORICAL_METHODS else SHORTEST_COVARIANCE_WINDOW

    @property
    def is_simulated(self) -> bool:
        return self.method in _USUAL_SIMULATIONS

    @property
    def decay_rate(self) -> float:
        return self.decay or _USUAL_DECAY[self.method]

    @property
    def scenario_count(self) -> int:
        wanted = self.simulations or _USUAL_SIMULATIONS[self.method]
        return ceil(wanted / _SCENARIO_MULTIPLE) * _SCENARIO_MULTIPLE

    @property
    def quantile_rule(self) -> str:
        """How the figure is read from the scenarios."""
        if self.method == "delta":
            return "normal"
        if self.tail:
            return f"{self.tail}_tail"
        if self.quantile:
            return self.quantile
        return "interpolated" if self.method == "age_weighted" else "rank"


class VarOptions(VarMethodOptions):
    REPORT = "var"
    SUMMARY = "Value at risk and expected shortfall"
    IS_SLOW = True

    by = Choice("A row for each", _GROUPS, default="book")
    horizon = WholeNumber(
        f"The holding period. Default: 1, or {_STRESSED_HORIZON_DAYS} if stressed",
        default=None,
        most=260,
        placeholder="DAYS",
    )
    window_end = Day("The last day of history to use")
    stressed = Switch("On the book's worst year of history")

    @property
    def horizon_days(self) -> int:
        if self.horizon:
            return self.horizon
        return _STRESSED_HORIZON_DAYS if self.stressed else 1


class BacktestOptions(VarMethodOptions):
    REPORT = "backtest"
    SUMMARY = "Value at risk beside the P&L that followed"
    IS_SLOW = True

    from_date = Day("The first day", "FIRST")

    def one_day_var(self) -> VarOptions:
        """The VaR that is tested at each close."""
        return VarOptions(**{name: value for name, value in self.given.items() if name in VarMethodOptions.OPTIONS})


class StressOptions(ScaleOutOptions, _HistoryOptions):
    REPORT = "stress"
    SUMMARY = "P&L under shocks"
    IS_SLOW = True

    by = Choice("A row for each", _GROUPS, default="book")
    scenarios = ShockTable("A table of shocks. Default: a standard set")
    replay = Periods("The move between two days")
    follow = Switch("Other quotes follow the shocks")

    def clashes(self) -> Iterator[Problem]:
        yield from super().clashes()
        if self.window and not self.follow:
            yield Problem("goes with `follow=True`. Give both or neither.", "window")
        if self.follow and self.replay and not self.scenarios:
            yield Problem("a replay moves every quote already. Leave it out.", "follow")


class HedgesOptions(_ConfidenceOptions):
    REPORT = "hedges"
    SUMMARY = "Trades that would hedge the book"
    IS_SLOW = True

    method = Choice(
        "What to hedge", ("delta", "gamma", "rotation", "options", "minimum_var"), default="delta", noun="a hedge"
    )
    instruments = TradeTable("Tickets to hedge with")
    objective = Choice("With the options method, the residual to minimise", ("sum", "largest"), default="sum")
    residuals = Switch("Show the risk before and after")
    with_counterparty = Name("The counterparty of the trades", default="TBA")

    def clashes(self) -> Iterator[Problem]:
        yield from super().clashes()
        if "objective" in self.given and self.method != "options":
            yield Problem("goes with `method='options'`, and is sum or largest.", "objective")
        sets_var = self.window is not None or self.confidence != HedgesOptions.confidence.default
        if sets_var and self.method != "minimum_var":
            yield Problem("`confidence` and `window` go with `method='minimum_var'`. Leave them out.")


class ComponentsOptions(_HistoryOptions):
    REPORT = "components"
    SUMMARY = "Principal components of a curve's moves"
    FILTERS = ()

    curve = Names("Only this curve")

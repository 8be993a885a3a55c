"""The options of the reports on sensitivities, and on the curves and models behind them."""

from collections.abc import Iterator

from products.core.errors import Problem
from reporting.options.kinds import Choice, Names, WholeNumber
from reporting.options.model import ReportOptions

_MEASURES = ("delta", "vega", "zero", "forward", "parallel", "theta", "hedge", "fx", "default")
_LONGEST_THETA_DAYS = 366


class RiskOptions(ReportOptions):
    REPORT = "risk"
    SUMMARY = "Deltas, vegas, gamma, theta, hedges, FX and jump to default"

    by = Choice("A row for each", ("trade", "book"), default=None)
    measure = Choice("The measure", _MEASURES, default="delta", noun="a measure")
    days = WholeNumber("The horizon of theta", default=1)

    def clashes(self) -> Iterator[Problem]:
        is_horizon = self.measure == "theta" and self.days in range(1, _LONGEST_THETA_DAYS + 1)
        if "days" in self.given and not is_horizon:
            yield Problem(f"goes with `measure='theta'`, and is from 1 to {_LONGEST_THETA_DAYS}.", "days")


class CurvesOptions(ReportOptions):
    REPORT = "curves"
    SUMMARY = "Each curve's nodes"
    FILTERS = ()

    curve = Names("Only this curve")
    days = WholeNumber("Also a row every N days", default=None, most=3660)


class ModelsOptions(ReportOptions):
    REPORT = "models"
    SUMMARY = "Fitted models and their errors"
    FILTERS = ()

    curve = Names("Only this curve")

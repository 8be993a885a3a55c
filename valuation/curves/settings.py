"""The choices that a user can make about how a curve is built."""

from dataclasses import dataclass
from typing import NamedTuple

# Recorded with each close, beside any curve's own settings. A change of method that moves marks must show here.
MODEL_SETTINGS = {
    "interpolation": "log_linear",
    "extrapolation": "flat_forward",
    "futures_convexity": "none",
    "credit_model": "isda_standard",
}


class CurveSetting(NamedTuple):
    interpolation: str = "log_linear"
    futures_volatility: float = 0.0  # normal, a year; zero takes a future's rate as the forward rate


@dataclass(frozen=True)
class CurveSettings:
    by_curve: tuple[tuple[str, CurveSetting], ...] = ()

    def of(self, curve: str) -> CurveSetting:
        return dict(self.by_curve).get(curve, CurveSetting())

    def written(self) -> dict[str, str]:
        own = {
            f"{curve} {name}": str(value) for curve, found in self.by_curve for name, value in found._asdict().items()
        }
        return MODEL_SETTINGS | own

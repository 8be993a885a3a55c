"""The choices that a user can make about how curves are built, with those of models beside them."""

from dataclasses import dataclass
from typing import NamedTuple

from products.legs.models import MODELS
from valuation.models.settings import ModelSetting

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
    by_product: tuple[tuple[str, ModelSetting], ...] = ()

    def of(self, curve: str) -> CurveSetting:
        return dict(self.by_curve).get(curve, CurveSetting())

    def model_of(self, product: str, own: str | None = None) -> ModelSetting:
        """`own` is the model that a trade names for itself."""
        setting = dict(self.by_product).get(product, ModelSetting(MODELS[product][0]))
        return setting._replace(model=own) if own else setting

    def written(self) -> dict[str, str]:
        chosen: tuple[tuple[str, CurveSetting | ModelSetting], ...] = (*self.by_curve, *self.by_product)
        own = {f"{subject} {name}": str(value) for subject, found in chosen for name, value in found._asdict().items()}
        return MODEL_SETTINGS | own

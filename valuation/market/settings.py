"""The choices that a user can make about how curves are built and which models value options."""

from dataclasses import dataclass
from typing import NamedTuple

from products.registry import MODELS

# Recorded with each close, beside any curve's own settings. A change of method that moves marks must show here.
MODEL_SETTINGS = {
    "interpolation": "log_linear",
    "extrapolation": "flat_forward",
    "futures_convexity": "none",
    "credit_model": "isda_standard",
}


class ModelSetting(NamedTuple):
    """The model that values one kind of option, and its numerical settings."""

    model: str
    paths: int = 4096  # of a simulation; a power of two
    factors: int = 3  # of the LIBOR market model
    steps: int = 12  # a year, of a tree


class CurveSetting(NamedTuple):
    """How one curve is built."""

    interpolation: str = "log_linear"
    futures_volatility: float = 0.0  # normal, a year; zero takes a future's rate as the forward rate


@dataclass(frozen=True)
class CurveSettings:
    """Every choice in force on one day. A curve or product that is not listed has the defaults."""

    by_curve: tuple[tuple[str, CurveSetting], ...] = ()
    by_product: tuple[tuple[str, ModelSetting], ...] = ()

    def of(self, curve: str) -> CurveSetting:
        return dict(self.by_curve).get(curve, CurveSetting())

    def model_of(self, product: str, own: str | None = None) -> ModelSetting:
        """The setting for a product. `own` is the model that a trade names for itself."""
        default_model = MODELS[product][0]
        setting = dict(self.by_product).get(product, ModelSetting(default_model))
        return setting._replace(model=own) if own else setting

    def serialised(self) -> dict[str, str]:
        """The settings as a close records them."""
        chosen: tuple[tuple[str, CurveSetting | ModelSetting], ...] = (*self.by_curve, *self.by_product)
        recorded = dict(MODEL_SETTINGS)
        for subject, setting in chosen:
            recorded |= {f"{subject} {name}": str(value) for name, value in setting._asdict().items()}
        return recorded

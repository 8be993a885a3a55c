"""The models that can value each kind of option. The first of each is its default."""

from collections.abc import Iterator
from typing import Annotated

from products.core.errors import Problem, suggestion
from products.core.fields import AsWord, Name

_CLOSED_FORMS = ("bachelier", "black", "sabr")
_SIMULATIONS = ("hull_white", "market_model")
MODELS: dict[str, tuple[str, ...]] = {
    "swaption": (*_CLOSED_FORMS, "hull_white"),
    "bermudan_swaption": ("hull_white", "hull_white_tree", "black_derman_toy", "market_model"),
    "cap": _CLOSED_FORMS,
    "cms_swap": _CLOSED_FORMS,
    "index_amortising_swap": ("hull_white", "market_model", "black_derman_toy", "binomial"),
    "inflation_swap": ("lognormal",),
    "loan_trs": _SIMULATIONS,
    **dict.fromkeys(("range_accrual_swap", "tarn_swap", "snowball_swap", "sticky_floater_swap"), _SIMULATIONS),
    **dict.fromkeys(("barrier_cap", "periodic_cap", "chooser_cap"), _SIMULATIONS),
}

ModelName = Annotated[Name, AsWord]


def model_problems(product: str, model: str | None, field: str = "model") -> Iterator[Problem]:
    if model is not None and model not in MODELS[product]:
        yield Problem(f"{model!r} does not value a {product}. {suggestion(model, MODELS[product])}", field)

"""The choice of model for a kind of option. Each family lists its own, and the registry joins the lists."""

from collections.abc import Iterator, Mapping
from typing import Annotated

from products.core.errors import Problem, suggestion
from products.core.fields import AsWord, Name

# By the name of a product: the models that can value it. The first is its default.
ModelChoices = Mapping[str, tuple[str, ...]]
ModelName = Annotated[Name, AsWord]

CLOSED_FORMS = ("bachelier", "black", "sabr")
SIMULATIONS = ("hull_white", "market_model")


def model_problems(choices: ModelChoices, product: str, model: str | None, field: str = "model") -> Iterator[Problem]:
    if model is not None and model not in choices[product]:
        yield Problem(f"{model!r} does not value a {product}. {suggestion(model, choices[product])}", field)

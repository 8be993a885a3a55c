"""A store's choice of model for each kind of option."""

from typing import cast

from events.entries.settings import ModelChoices, ModelSettingChanged, ModelSettingRecord
from lifecycle.market.curve_settings import MODEL_TOPIC, first_day_of_setting
from persistence.journal.unit_of_work import UnitOfWork
from products.core.dates.days import iso
from products.core.errors import Problem, RefusedError, suggestion
from products.legs.models import model_problems
from products.registry import MODELS

_PATHS = tuple(2**power for power in range(8, 16))
_MOST = {"factors": 8, "steps": 365}


def set_model(
    work: UnitOfWork, product: str, model: str | None, numbers: dict[str, int], day: int | None, reason: str
) -> None:
    """Records the model of a kind of option, and any of its `numbers`: paths, factors and steps."""
    if product not in MODELS:
        raise RefusedError(f"{product[:60]!r} has no choice of model. {suggestion(product, MODELS)}")
    if model is None and not numbers:
        raise RefusedError("give `model`, `paths`, `factors` or `steps`.")
    problems = list(model_problems(MODELS, product, model))
    for name, number in numbers.items():
        if name == "paths" and number not in _PATHS:
            problems.append(Problem(f"must be a power of two from {_PATHS[0]} to {_PATHS[-1]}.", name))
        elif name != "paths" and number not in range(1, _MOST[name] + 1):
            problems.append(Problem(f"must be a whole number from 1 to {_MOST[name]}.", name))
    if problems:
        raise RefusedError(*problems)
    chosen: dict[str, object] = {"model": model} if model else {}
    chosen |= {name: int(number) for name, number in numbers.items()}
    said = ", ".join(f"{name} {value}" for name, value in chosen.items())
    start = first_day_of_setting(work, day)
    records = [
        ModelSettingRecord(
            topic=MODEL_TOPIC,
            name=f"{product} {field} {iso(start)}",
            body={"product": product, "from": iso(start), "set": cast(ModelChoices, {field: value})},
        )
        for field, value in chosen.items()
    ]
    changed = ModelSettingChanged(records=records, summary=f"{product}: {said}")
    work.record(changed, effective=iso(start) if start else None, reason=reason)

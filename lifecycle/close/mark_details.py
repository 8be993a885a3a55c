"""What a close says about a mark besides its amounts. Only options have any, so the close's journal entry holds it."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple, TypedDict

import numpy as np

from products.core.arrays import Bools
from products.core.remedies import for_command_line
from valuation.market.market import Market
from valuation.portfolio.pricer import PortfolioPricer


class MarkModel(NamedTuple):
    model: str
    standard_error: float | None  # in the trade's currency; None if nothing is simulated


class StoredMarkDetails(TypedDict, total=False):
    """The fields of `DayClosed` that hold the details. One that would be empty is left out."""

    models: dict[str, dict[str, float | None]]
    alerts: list[tuple[str, str, str]]


class MarkDetails:
    def __init__(self) -> None:
        self._errors: dict[str, dict[str, float | None]] = defaultdict(dict)  # by model and trade
        self._alerts: list[tuple[str, str, str]] = []

    def add(self, pricer: PortfolioPricer, market: Market, is_valued: Bools) -> None:
        ids = pricer.portfolio.ids
        models: dict[int, dict[str, None]] = defaultdict(dict)
        errors: dict[int, float] = defaultdict(float)
        for legs in pricer.pricers:
            trade = legs.block.trade
            if found := legs.modelled(market):
                for leg in np.flatnonzero(is_valued[trade]).tolist():
                    models[int(trade[leg])][found.model] = None
                    if found.standard_errors is not None:
                        # Legs share their paths, so their errors may well add up.
                        errors[int(trade[leg])] += float(found.standard_errors[leg])
            self._alerts += [(ids[trade[leg]], *alert) for leg, alert in legs.alerts(market) if is_valued[trade[leg]]]
        for row, names in sorted(models.items()):
            self._errors["; ".join(names)][ids[row]] = round(errors[row], 2) if row in errors else None

    def absorb(self, other: "MarkDetails", without: Collection[str] = ()) -> None:
        """`without` are trades to leave out."""
        for model, errors in other._errors.items():
            if kept := {trade_id: error for trade_id, error in errors.items() if trade_id not in without}:
                self._errors[model] |= kept
        self._alerts += [alert for alert in other._alerts if alert[0] not in without]

    def written(self) -> StoredMarkDetails:
        stored = StoredMarkDetails()
        if self._errors:
            stored["models"] = self._errors
        if self._alerts:
            stored["alerts"] = sorted(
                (trade_id, kind, for_command_line(message)) for trade_id, kind, message in self._alerts
            )
        return stored


def mark_models(close_payload: Mapping[str, Any]) -> dict[str, MarkModel]:
    """By trade."""
    by_model = close_payload.get("models", {}).items()
    return {trade_id: MarkModel(model, error) for model, errors in by_model for trade_id, error in errors.items()}


def alerts(close_payload: Mapping[str, Any]) -> Iterator[tuple[str, str, str]]:
    """The trade, kind and message of each."""
    return map(tuple, close_payload.get("alerts", ()))

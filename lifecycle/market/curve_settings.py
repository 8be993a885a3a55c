"""A store's choices of how curves are built. Each holds from a date, so that a closed day keeps its own."""

from decimal import Decimal
from typing import Final

from events.entries.settings import CurveChoices, CurveSettingChanged, CurveSettingRecord
from marketdata.quotes.rates import BasisQuotes, IndexQuotes
from marketdata.quotes.registry import find_curve
from persistence.journal.unit_of_work import UnitOfWork
from persistence.journal.view import View
from persistence.queries.close_queries import Closes
from persistence.queries.journal_queries import stored_records
from products.core.dates.days import BEGINNING, iso
from products.core.errors import RefusedError, suggestion
from products.core.notation import percent
from valuation.market.interpolation import BUSINESS_DAYS, INTERPOLATIONS
from valuation.market.settings import CurveSetting, CurveSettings, ModelSetting

TOPIC: Final = "curve_setting"
MODEL_TOPIC: Final = "model_setting"
EVERY_INTERPOLATION: Final = (*INTERPOLATIONS, BUSINESS_DAYS)  # not every curve takes the last
_HIGHEST_VOLATILITY = Decimal("0.05")


class SettingsHistory:
    """Every change of a curve's or a model's settings, from which those of any day follow."""

    def __init__(self, view: View) -> None:
        changes = (change for topic in (TOPIC, MODEL_TOPIC) for change in stored_records(view, topic).values())
        self._changes = sorted(changes, key=lambda change: change["from"])

    def on(self, day: int) -> CurveSettings:
        curves: dict[str, CurveSetting] = {}
        models: dict[str, ModelSetting] = {}
        for change in self._changes:
            if change["from"] > iso(day):
                break
            if name := change.get("curve"):
                curves[name] = curves.get(name, CurveSetting())._replace(**change["set"])
            else:
                name = change["product"]
                models[name] = models.get(name, CurveSettings().model_of(name))._replace(**change["set"])
        return CurveSettings(tuple(sorted(curves.items())), tuple(sorted(models.items())))


def set_curve(
    work: UnitOfWork, curve: str, interpolation: str | None, volatility: Decimal | None, day: int | None, reason: str
) -> None:
    """Records a curve's interpolation, or the volatility behind its futures' convexity. None leaves one as it is."""
    try:
        name, family = find_curve(curve, work.reference)
    except ValueError as error:
        raise RefusedError(str(error)) from None
    if not isinstance(family, IndexQuotes | BasisQuotes):
        raise RefusedError(f"{name} has no settings. Name the curve of an index, or a basis curve.")
    if interpolation is None and volatility is None:
        raise RefusedError("give `interpolation` or `futures_volatility`.")
    choices = list(INTERPOLATIONS)
    if isinstance(family, IndexQuotes) and work.reference.index(name).is_exponential:
        choices.append(BUSINESS_DAYS)
    if interpolation is not None and interpolation not in choices:
        text = f"{interpolation[:60]!r} is not one. {suggestion(interpolation, choices)}"
        raise RefusedError(text, field="interpolation")
    if volatility is not None and not 0 <= volatility <= _HIGHEST_VOLATILITY:
        raise RefusedError("is a normal volatility from 0 to 500bp, such as 90bp.", field="futures_volatility")
    chosen: dict[str, CurveChoices] = {}
    said = []
    if interpolation is not None:
        chosen["interpolation"] = {"interpolation": interpolation}
        said.append(interpolation)
    if volatility is not None:
        chosen["futures_volatility"] = {"futures_volatility": float(volatility)}
        said.append(f"futures volatility {percent(volatility)}")
    start = first_day_of_setting(work, day)
    records = [
        CurveSettingRecord(
            topic=TOPIC, name=f"{name} {field} {iso(start)}", body={"curve": name, "from": iso(start), "set": choice}
        )
        for field, choice in chosen.items()
    ]
    changed = CurveSettingChanged(records=records, summary=f"{name}: {', '.join(said)}")
    work.record(changed, effective=iso(start) if start else None, reason=reason)


def first_day_of_setting(view: View, day: int | None) -> int:
    """The day from which a new setting holds: `day`, or else the first that is not closed."""
    latest = Closes(view).latest
    if latest and day is not None and day <= latest.day:
        raise RefusedError(f"{latest.date} has been closed, and keeps its settings. Give a later date.", field="date")
    if day is not None:
        return day
    return latest.day + 1 if latest else BEGINNING

"""The events that make a store and choose its settings. A setting holds from a date, so a closed day keeps its own."""

from dataclasses import dataclass
from typing import Literal, TypedDict

from events.base import Currency, IsoDate, JournalEvent
from events.event_type import EventType


@dataclass(kw_only=True)
class StoreCreated(JournalEvent):
    """The store was made. It is always the first entry."""

    TYPE = EventType.INIT

    base_currency: Currency
    """The currency in which totals and P&L are reported."""


class CurveChoices(TypedDict, total=False):
    """How a curve is built. Each record sets one of these."""

    interpolation: str
    """The method of interpolation."""
    futures_volatility: float
    """The normal volatility a year, as a fraction, behind the convexity adjustment of futures."""


class ModelChoices(TypedDict, total=False):
    """How a kind of option is valued. Each record sets one of these."""

    model: str
    """The model's name."""
    paths: int
    """Of a simulation."""
    factors: int
    """Of the LIBOR market model."""
    steps: int
    """Of a tree, each year."""


class CounterpartyChoices(TypedDict, total=False):
    """Netting and collateral (CSA) terms. Amounts are in base currency. Each record sets one of these."""

    netting: bool
    """Whether the counterparty's trades form one netting set."""
    collateral: Literal["none", "one_way", "two_way"]
    """Who posts collateral. With `one_way`, only they do."""
    threshold: float | None
    """The exposure that needs no collateral."""
    minimum_transfer: float
    """The smallest call that is made."""
    independent_amount: float
    """What they post whatever the trades are worth."""
    margin_period: int | None
    """The margin period of risk, in business days."""
    collateral_held: float | None
    """The whole balance. Negative if we have posted."""
    entity: str | None
    """The reference entity whose credit curve stands for the counterparty."""


# `from` is a keyword, so these three cannot be written as classes.
CurveChange = TypedDict("CurveChange", {"curve": str, "from": IsoDate, "set": CurveChoices})
CurveChange.__doc__ = "What is `set` for a `curve`, and the day `from` which that holds."
ModelChange = TypedDict("ModelChange", {"product": str, "from": IsoDate, "set": ModelChoices})
ModelChange.__doc__ = "What is `set` for a `product`, and the day `from` which that holds."
CounterpartyChange = TypedDict("CounterpartyChange", {"counterparty": str, "from": IsoDate, "set": CounterpartyChoices})
CounterpartyChange.__doc__ = "What is `set` for a `counterparty`, and the day `from` which that holds."


class CurveSettingRecord(TypedDict):
    """One setting of one curve."""

    topic: Literal["curve_setting"]
    name: str
    """The curve, the setting and its first day."""
    body: CurveChange


@dataclass(kw_only=True)
class CurveSettingChanged(JournalEvent):
    """The way in which a curve is built was changed."""

    TYPE = EventType.CURVE_SETTING

    records: list[CurveSettingRecord]
    """One for each setting."""
    summary: str
    """The change, in a line."""


class ModelSettingRecord(TypedDict):
    """One setting of one product's model."""

    topic: Literal["model_setting"]
    name: str
    """The product, the setting and its first day."""
    body: ModelChange


@dataclass(kw_only=True)
class ModelSettingChanged(JournalEvent):
    """The model that values a kind of option was changed."""

    TYPE = EventType.MODEL_SETTING

    records: list[ModelSettingRecord]
    """One for each setting."""
    summary: str
    """The change, in a line."""


class CounterpartyTermsRecord(TypedDict):
    """One term agreed with one counterparty."""

    topic: Literal["counterparty_terms"]
    name: str
    """The counterparty, the term and its first day."""
    body: CounterpartyChange


@dataclass(kw_only=True)
class CounterpartyTermsChanged(JournalEvent):
    """A counterparty's netting or collateral terms were changed."""

    TYPE = EventType.COUNTERPARTY_TERMS

    records: list[CounterpartyTermsRecord]
    """One for each term."""
    summary: str
    """The change, in a line."""

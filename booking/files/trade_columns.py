"""The columns of a table of trades, which are the fields of every product's ticket."""

from collections.abc import Mapping

from marketdata.tables.layout import Holds, Layout, columns_of
from products.registry import TICKETS

_IDS: dict[str, Holds] = {"trade_id": "id", "uti": "id", "their_id": "id"}
# Only names that can mean nothing else. A saved mapping deals with the rest.
_SYNONYMS = {
    "trade_id": "id,deal id,trade ref,trade reference,deal ref,trade number,deal number,trade no,our ref",
    "trade_date": "deal date,traded on",
    "counterparty": "cpty,cpty name,counterparty name",
    "book": "portfolio,trading book,book name",
    "product": "product type,trade type,instrument",
    "direction": "pay/receive,pay/rec,buy/sell",
    "notional": "nominal,notional amount,nominal amount",
    "start": "start date,effective date",
    "end": "end date,maturity,maturity date,termination date,tenor",
    "rate": "fixed rate,coupon,strike",
    "spread": "margin,floating spread",
    "fx_rate": "exchange rate",
    "entity": "reference entity",
    "expiry": "expiry date",
    "their_id": "counterparty ref,counterparty trade id,their ref",
    "uti": "unique transaction identifier",
}
_WORDS = {"product": dict.fromkeys(("irs", "ois", "interest rate swap"), "swap"), "direction": {"rec": "receive"}}


def trade_layout(more: Mapping[str, Holds] | None = None, synonyms: Mapping[str, str] | None = None) -> Layout:
    """`more` adds columns, such as a statement's pv. `synonyms` replaces those of the columns that it names."""
    columns = columns_of(TICKETS.values()) | _IDS | dict(more or {})
    return Layout(columns=columns, synonyms=_SYNONYMS | dict(synonyms or {}), words=_WORDS)

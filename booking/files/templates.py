"""Starter files: a product's columns, over one synthetic trade that books as it is."""

import csv
import io

from products.fields import as_word
from products.registry import ticket_type

_HEADER = {"trade_date": "2025-03-13", "counterparty": "BANK-A", "book": "EXAMPLES"}
_SWAP = {"convention": "USD-SOFR-OIS", "direction": "pay", "notional": "10m", "start": "2025-03-17", "end": "5Y"}
_CDS = {"convention": "USD-CDS", "direction": "buy", "notional": "10m", "end": "5Y", "rate": "100bp"}
_FX = {"convention": "EURUSD", "direction": "buy", "notional": "10m", "end": "6M", "fx_rate": "1.1025"}
_EXAMPLES = {
    "swap": _SWAP | {"rate": "3.85%"},
    "basis_swap": _SWAP | {"convention": "EUR-EURIBOR-3M-6M", "spread": "6bp"},
    "zero_coupon_swap": _SWAP | {"rate": "3.85%"},
    "fra": _SWAP | {"convention": "EUR-EURIBOR-6M", "start": "3M", "end": "6M", "rate": "2.25%"},
    "cross_currency_swap": _SWAP | {"convention": "EUR-USD-XCCY-MTM", "spread": "-7.5bp", "fx_rate": "1.0915"},
    "fx_forward": _FX,
    "fx_swap": _FX | {"start": "2025-03-17", "near_fx_rate": "1.0915"},
    "cds": _CDS | {"entity": "ALPHA", "upfront": "1.25%"},
    "cds_index": _CDS | {"entity": "EXAMPLE-IG-1", "upfront": "-1.5%"},
}
# No credit index is shipped, since its names change with each series.
_DEFINITIONS = {"cds_index": '[credit_indices.EXAMPLE-IG-1]\nconstituents = ["ALPHA", "BRAVO", "CHARLIE"]\n'}


def definitions_for(product: str) -> str | None:
    """The reference data, as TOML, that must be loaded before the product's template books."""
    return _DEFINITIONS.get(str(as_word(product)))


def template(product: str, all_columns: bool = False) -> str:
    """CSV text. A product with no example here gets its required columns, to be filled in."""
    fields, name = ticket_type(product).model_fields, str(as_word(product))
    example = {"trade_id": f"{name.upper().replace('_', '-')}-1", **_HEADER, "product": name, **_EXAMPLES.get(name, {})}
    others = [field for field, info in fields.items() if field not in example and (all_columns or info.is_required())]
    text = io.StringIO()
    writer = csv.DictWriter(text, [*example, *others], lineterminator="\n")
    writer.writeheader()
    writer.writerow(example)
    return text.getvalue()

"""Finding the trades on a name."""

import numpy as np

from marketdata.quotes.credit import entity_of
from persistence.journal.view import View
from persistence.queries.market_queries import quoted_curves, stored_determinations
from persistence.queries.trade_queries import Selection, Styles, version_chunks
from products.core.errors import RefusedError, suggestion
from products.families.credit.legs import CreditLeg
from products.families.loans.legs import LoanReturnLeg
from products.legs.notices import NOTICE_TYPES
from products.legs.portfolio import Portfolio, Version


def trades_on(view: View, entity: str) -> Portfolio:
    """Trades on the name, its indices or its debt, in order of id. A name that the store has never met is refused."""
    reference, styles = view.reference, Styles(view)
    if reference.has("credit_indices", entity):
        raise RefusedError(f"{entity} is an index. Name the constituent instead.")
    versions, known = list[Version](), set[str]()
    for chunk in version_chunks(view, Selection()):
        portfolio, is_on_name = Portfolio(chunk, styles), np.zeros(len(chunk), dtype=bool)
        for block in portfolio.blocks:
            if isinstance(block.style, CreditLeg):
                names = block.style.weights(reference)
                known.update(names)
                is_on_name[block.trade] |= entity in names
            elif isinstance(block.style, LoanReturnLeg):
                known.update(borrowers := block.style.borrowers(reference))
                is_on_name[block.trade] |= entity in borrowers
            elif issuer := getattr(block.style, "entity", None):
                known.add(issuer)
                is_on_name[block.trade] |= entity == issuer
        versions += portfolio.only(is_on_name).versions
    if not versions and entity not in (known := known | _other_names(view)):
        raise RefusedError(f"no trade, quote or index is on the entity {entity!r}. {suggestion(entity, known)}")
    return Portfolio(versions, styles)


def _other_names(view: View) -> set[str]:
    reference = view.reference
    names = {name for curve in quoted_curves(view) if (name := entity_of(curve))}
    names |= {name for index in reference.names("credit_indices") for name in reference.credit_index(index).weights}
    return names | {subject for subject, kind, _ in stored_determinations(view) if kind not in NOTICE_TYPES}

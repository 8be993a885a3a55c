"""The labels of trades: their references, indices and entities."""

from collections.abc import Iterable

from sqlalchemy import select

from persistence.journal.view import View
from persistence.sql.tables import trade_labels

_label = trade_labels.c


def with_credit_indices(view: View, entities: Iterable[str]) -> set[str]:
    """Those entities, and the store's credit indices that list any of them."""
    wanted = set(entities)
    own = view.reference.own.items()
    listed = {name: body["constituents"] for (kind, name), body in own if kind == "credit_indices"}
    return wanted | {name for name, constituents in listed.items() if wanted.intersection(constituents)}


def labels_by_version(view: View, sequences: list[int]) -> dict[int, list[tuple[str, str]]]:
    """The kind and text of each label of those versions of trades."""
    labels: dict[int, list[tuple[str, str]]] = {sequence: [] for sequence in sequences}
    for sequence, kind, text in sorted(view.rows_of(select(trade_labels), _label.sequence, sequences)):
        labels[sequence].append((kind, text))
    return labels

"""Reading which indices have fixings."""

from sqlalchemy import select

from persistence.journal.view import View
from persistence.sql.tables import fixings


def fixed_indices(view: View) -> list[str]:
    return sorted(name for (name,) in view.rows(select(fixings.c.index_name).where(view.known(fixings)).distinct()))

"""Reading every style that a store's trades have had."""

import orjson
from sqlalchemy import select

from persistence.journal.view import View
from persistence.sql.tables import leg_styles
from products.portfolio import Style


def stored_styles(view: View) -> list[Style]:
    rows = view.rows(select(leg_styles.c.style).where(view.known(leg_styles)))
    return [Style.read(orjson.loads(text)) for (text,) in rows]

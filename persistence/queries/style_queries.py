"""Reading every style that a store's trades have had."""

from collections.abc import Collection

import orjson
from sqlalchemy import select

from persistence.journal.view import View
from persistence.sql.tables import leg_styles
from products.legs.portfolio import Style


def styles_except(view: View, kinds: Collection[str]) -> list[Style]:
    """Those of legs of any other kind. The rest are never parsed, which matters where there are thousands."""
    stored = (orjson.loads(text) for (text,) in view.rows(select(leg_styles.c.style).where(view.known(leg_styles))))
    return [Style.read(style) for style in stored if style["leg"]["kind"] not in kinds]

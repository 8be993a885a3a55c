"""Doing at the start what the first pages would otherwise wait for."""

import logging

from reporting.sheets.blotter import blotter_page
from swapbook.api.internal.products import tickets_by_product
from swapbook.api.internal.values import TradeFilter
from swapbook.web.responses.rendering import templates
from swapbook.web.state.service import Service

_TRADES_READ = 4


def warm_up(service: Service) -> None:
    """Compiles the templates and lists the trades. Showing a few loads the products, calendars and names of indices."""
    for name in templates.list_templates():
        templates.get_template(name)
    tickets_by_product()
    try:
        _list_the_trades(service)
    except Exception:  # it must not stop the server, and the page that meets it again will explain it
        logging.getLogger("swapbook").debug("the first trades could not be read", exc_info=True)


def _list_the_trades(service: Service) -> None:
    with service.api.reading() as reader:
        versions = service.caches.of(reader).versions(reader)
        reader.search(versions, "SOFR", None).curves()
        trades = reader.trade_list(versions, TradeFilter(), None)
        listed = blotter_page(trades, None, "trade_id", slice(_TRADES_READ))
        for trade_id in listed.report.cells("trade_id"):
            reader.life(reader.history(trade_id), None)

"""The reports of what is held and posted, and of the transfers that it follows from."""

from operations.collateral.holdings import CollateralValuer
from operations.collateral.transfers import STATED
from products.core.dates.days import BEGINNING, NEVER, iso
from reporting.inputs.request import ReportRequest
from reporting.options.collateral import CollateralOptions, CollateralTransfersOptions
from reporting.report import Column, Report, Row, columns
from reporting.reports.collateral.request import chosen_annexes, hiding_main

_HOLDINGS = (
    *columns("text", "counterparty annex asset"),
    *columns("cash", "settled in_transit failed"),
    Column("price", "number"),
    Column("price_date", "date", is_detail=True),
    Column("spot", "number", is_detail=True),
    Column("haircut", "rate", percent_places=3),
    Column("currency"),
    Column("value", "cash", "by_currency"),
)
_TRANSFERS = (
    Column("id"),
    Column("due_date", "date"),
    *columns("text", "counterparty annex kind asset"),
    Column("amount", "cash"),
    Column("status"),
    Column("value_date", "date"),
    Column("call_id"),
    Column("agreed_on", "date", is_detail=True),
    *columns("text", "currency payment payment_status", detail=True),
)


def holdings(request: ReportRequest, options: CollateralOptions) -> Report:
    """`value` is in the annex's currency, after the haircut and with what is in transit."""
    book, keys = chosen_annexes(request, options.annex)
    close = request.close
    valuer = CollateralValuer(book, close)
    rows: list[Row] = []
    troubles = []
    settled_to_market = []
    for annex in (book.annexes.of(key, close.day) for key in keys):
        if annex.terms.cleared == "settled_to_market":
            settled_to_market.append(f"{annex.key} is settled to market, so its margin is no collateral.")
            continue
        for holding in valuer.holdings(annex):
            unit = holding.unit
            value = holding.value_of(holding.counted)
            price, spot, haircut = (
                None if each is None else float(each) for each in (unit.price, unit.spot, unit.haircut)
            )
            amounts = holding.settled, holding.in_transit or None, holding.failed or None
            priced = None if price is None else round(price, 6), iso(unit.price_day) if unit.price_day else None
            rows.append((*annex.key, str(holding.asset), *amounts, *priced, spot, haircut, annex.currency, value))
            lacks = valuer.lacks(annex, holding) if value is None else None
            troubles += [f"{annex.key}: {text}" for text in (lacks, *valuer.doubts(holding)) if text]
    title = f"Collateral on {close.date}: positive if we hold it"
    report = Report(title, _HOLDINGS, rows, [*troubles, *settled_to_market], needs_attention=bool(troubles))
    return hiding_main(report.hiding_empty("in_transit", "failed", "price"))


def transfers(request: ReportRequest, options: CollateralTransfersOptions) -> Report:
    """As they stand at the end of the date, or else of the last close."""
    book, keys = chosen_annexes(request, options.annex)
    day = (book.last_day or NEVER) if request.day is None else request.day
    first = options.from_date or BEGINNING
    chosen = [each for key in keys for each in book.transfers.get(key, []) if each.due_day >= first]
    rows: list[Row] = []
    for each in sorted(chosen, key=lambda transfer: transfer.due_day):
        is_confirmed = each.state == "settled" or each.payment_status == "settled"
        status = each.status_on(max(day, each.value_day) if is_confirmed and request.day is None else day)
        if status != "to_come" or request.day is None:
            settled_on = iso(each.value_day) if status == "settled" else None
            about = None if each.id == STATED else each.id, iso(each.due_day), *each.annex, each.kind, str(each.asset)
            paid = each.payment_reference, each.payment_status or ("due" if each.payment and each.stands else None)
            agreed_on = iso(each.agreed_on) if each.agreed_on else None
            rows.append((*about, each.amount, status, settled_on, each.call_id, agreed_on, each.asset.currency, *paid))
    report = Report("Transfers of collateral: positive if they come to us", _TRANSFERS, rows)
    return hiding_main(report.hiding_empty("call_id"))

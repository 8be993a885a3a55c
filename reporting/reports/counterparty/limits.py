"""The limits report: how much of each limit is used, or who is on the approved list."""

from operations.controls.limits.approved import approved_counterparties
from operations.controls.limits.definitions import Limit, stored_limits
from operations.controls.limits.usage import LimitUse, Usage
from persistence.queries.trade_queries import party_names
from products.core.dates.days import iso
from products.core.errors import RefusedError
from reporting.inputs.request import ReportRequest
from reporting.options.limits import LimitsOptions
from reporting.report import Column, Report, Row, columns

_LAYOUT = (
    *columns("text", "book counterparty measure"),
    *columns("value", "limit used headroom"),
    Column("utilisation", "rate", percent_places=2),
    Column("status"),
    *columns("integer", "trades unmeasured"),
)


def run(request: ReportRequest, options: LimitsOptions) -> Report:
    """With no date, it is of all that is booked. With one, it is of that close, against the limits now in force."""
    if request.selection.trades:
        raise RefusedError("a limit is of a book or a counterparty. Leave it out.", field="trade")
    if options.approved:
        return _approved_list(request)
    view = request.view
    limits = [limit for limit in stored_limits(view) if _is_chosen(limit, request)]
    usage = Usage(view) if request.day is None else Usage(view.at(request.close.sequence), request.day)
    uses = usage.of(limits)
    notes = [] if limits else ["There are no limits. Set one with `set_limit()`."]
    if any(use.unmeasured for use in uses):
        notes.append("Unmeasured trades lack market data, and are not in what is used. See `report('exceptions')`.")
    title = f"Limits on {iso(usage.day)}, base currency {view.base_currency}"
    needs_attention = any(use.is_breached or use.unmeasured for use in uses)
    return Report(title, _LAYOUT, list(map(_row, uses)), notes, needs_attention=needs_attention)


def _is_chosen(limit: Limit, request: ReportRequest) -> bool:
    chosen = {"book": request.selection.books, "counterparty": request.selection.counterparties}
    return not any(chosen.values()) or limit.name in chosen[limit.role]


def _row(use: LimitUse) -> Row:
    limit = use.limit
    holder = (limit.name, None) if limit.role == "book" else (None, limit.name)
    amounts = limit.amount, round(use.used, 2), round(limit.amount - use.used, 2)
    utilisation = round(use.used / limit.amount, 4) if limit.amount else None
    status = "breached" if use.is_breached else "incomplete" if use.unmeasured else "within"
    return *holder, limit.measure, *amounts, utilisation, status, use.trades, use.unmeasured


def _approved_list(request: ReportRequest) -> Report:
    """With those that are off the list and have traded."""
    listed = set(approved_counterparties(request.view))
    names = sorted(listed.union(party_names(request.view, "counterparty"))) if listed else []
    rows = [
        (name, "approved" if name in listed else "not approved")
        for name in names
        if request.selection.has_counterparty(name)
    ]
    notes = (
        [] if listed else ["There is no list, so anyone may be dealt with. Start one with `approve_counterparties()`."]
    )
    return Report("Approved counterparties", columns("text", "counterparty status"), rows, notes)

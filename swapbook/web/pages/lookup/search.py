"""The search: its page, and the suggestions that the box in the top bar asks for."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from decimal import Decimal
from itertools import chain, islice
from typing import NamedTuple

from fastapi import APIRouter, Request, Response
from fastapi.responses import JSONResponse

from products.core.errors import RefusedError
from reporting.report import Report
from reporting.sheets.search import FoundTrade, Search
from swapbook.api.internal.reading.reader import StoreReader
from swapbook.api.internal.values import OPTIONS_BY_REPORT, StoreError
from swapbook.web.background import slow_reports
from swapbook.web.pages.common.cells import money
from swapbook.web.pages.common.context import RequestContext
from swapbook.web.pages.common.layout import counterparty_link, given, link, moment_of, trade_link
from swapbook.web.pages.common.navigation import NAVIGATION
from swapbook.web.pages.common.tables import ONLY
from swapbook.web.pages.controls.collateral import LABELS as COLLATERAL_FORMS
from swapbook.web.pages.tasks.page import LISTED
from swapbook.web.requests.callers import Caller, Viewer
from swapbook.web.responses.rendering import page_failure, redirect, render
from swapbook.web.responses.wording import for_page, heading, term
from swapbook.web.state.service import service_of

router = APIRouter()
MOST_ON_THE_PAGE = 10  # of each group
MOST_SUGGESTED = 4
_REFERENCE_WORDS = {"uti": "UTI", "their_id": "Their id"}
# The pages that the side bar does not list: a title, other words for it, the path and the least role.
_OTHER_PAGES = (
    ("Fixings", "market data resets", "/market-data?tab=fixings", "viewer"),
    ("Enter a quote", "correct market data", "/market-data/quote", "operations"),
    ("Enter a fixing", "correct missing market data", "/market-data/fixing", "operations"),
    ("Upload quotes", "load market data", "/upload/quotes", "operations"),
    ("Upload fixings", "load market data", "/upload/fixings", "operations"),
    ("Upload settlement instructions", "load accounts SSI", "/upload/accounts", "operations"),
    ("Reconcile a counterparty statement", "upload reconciliation", "/upload/statement", "operations"),
    ("Reconcile a bank statement", "upload cash reconciliation", "/upload/cash", "operations"),
    ("Upload notices", "load dividends prices", "/upload/notices", "operations"),
    ("Upload bank advices", "load pain.002 camt.054", "/upload/advices", "operations"),
    ("Upload a second source", "load quotes price verification", "/upload/quotes", "operations"),
    ("Upload trades", "load book take on take-on", "/upload/trades", "trader"),
    ("Month-end pack", "ledger month end", "/ledger", "viewer"),
    ("Export postings", "general ledger", "/ledger/export", "operations"),
    *((label, "collateral margin", f"/collateral/{name}", "operations") for name, label in COLLATERAL_FORMS.items()),
    *((task.title, task.about, task.path, task.role.name) for task in LISTED),
    ("Ceased indices", "transition fallback", "/transition-book", "trader"),
    ("Credit event", "default bankruptcy restructuring", "/credit/event", "operations"),
    ("Credit auction", "final price recovery", "/credit/auction", "operations"),
    ("Adopt corrected rules", "corrections upgrade", "/adopt-corrections", "operations"),
    ("Upload a ledger mapping", "load chart of accounts", "/upload/ledger", "operations"),
    ("Identities", "sign-on link alias", "/users/identities", "administrator"),
    ("Change your password", "", "/password", "viewer"),
)
_OTHER_WORDS = {"/": "close end of day eod sign off", "/trades": "trades", "/book": "new ticket", "/pnl": "pnl profit"}


class Hit(NamedTuple):
    """One thing that was found."""

    title: str
    detail: str
    address: str
    is_exact: bool = False  # the search is its id, or a reference of its own


class Group(NamedTuple):
    title: str
    icon: str
    hits: list[Hit]
    has_more: bool
    all_at: str | None  # where every one of them is listed


def _cash(currency: str, amount: Decimal, counterparty: str) -> str:
    return f"{currency} {money(abs(amount))} {'to' if amount < 0 else 'from'} {counterparty}"


class _Finder:
    """Gives each of a search's finds its words and its address."""

    def __init__(self, request: Request, caller: Caller, search: Search, most: int) -> None:
        self._request = request
        self._caller = caller
        self._search = search
        self._most = most
        self._trades = search.trades(most + 1) if search.words else []
        self._flows = search.flows(most + 1)

    def groups(self, net_payments: Report | None) -> list[Group]:
        """Names and pages come before trades, since a word that finds one finds its many trades too."""
        request, search = self._request, self._search
        if not search.words:
            return []
        counterparties = (Hit(name, "", counterparty_link(request, name)) for name in search.counterparties())
        books = (Hit(name, "Its trades", link(request, "/trades", book=name)) for name in search.books())
        entities = (Hit(name, "Its trades", link(request, "/trades", entity=name)) for name in search.entities())
        trades = map(self._trade, self._trades)
        by_date = link(request, "/reports/payments", **{f"{ONLY}pay_date": search.date}) if search.date else None
        groups = [
            self._group("Counterparties", "bank", counterparties, link(request, "/counterparties")),
            self._group("Books", "ledger", books),
            self._group("Reference entities", "gauge", entities),
            self._group("Indices and curves", "pulse", self._market(), link(request, "/market-data")),
            self._group("Pages", "report", self._pages()),
            self._group("Payments", "payments", chain(self._net_payments(net_payments), self._cash()), by_date),
            self._group("Trades", "table", trades, link(request, "/trades", search=search.text)),
        ]
        found = [group for group in groups if group.hits]
        return sorted(found, key=lambda group: not any(hit.is_exact for hit in group.hits))

    def _group(self, title: str, icon: str, hits: Iterable[Hit], all_at: str | None = None) -> Group:
        first = list(islice(hits, self._most + 1))
        return Group(title, icon, first[: self._most], len(first) > self._most, all_at)

    def _trade(self, trade: FoundTrade) -> Hit:
        facts = [
            "Cancelled" if trade.is_cancelled else "",
            *(f"{_REFERENCE_WORDS[kind]} {text}" for kind, text in trade.references.items()),
            heading(trade.product),
            ", ".join(trade.subjects[:3]),
            f"{trade.currency} {trade.notional:,.0f}" if trade.notional else "",
            trade.counterparty,
            f"ends {trade.end}" if trade.end else "",
        ]
        is_exact = any(map(self._search.is_exactly, [trade.trade_id, *trade.references.values()]))
        return Hit(trade.trade_id, " · ".join(filter(None, facts)), trade_link(self._request, trade.trade_id), is_exact)

    def _market(self) -> list[Hit]:
        request, search = self._request, self._search
        hits = [
            *(Hit(name, "Quotes", link(request, "/market-data", curve=name)) for name in search.curves()),
            *(Hit(name, "Fixings", link(request, "/market-data", index=name)) for name in search.fixed_indices()),
            *(Hit(name, "Its trades", link(request, "/trades", index=name)) for name in search.traded_indices()),
        ]
        return sorted(hits, key=lambda hit: (len(hit.title), hit.title))

    def _pages(self) -> Iterator[Hit]:
        request, matches, may = self._request, self._search.matches, self._caller.may
        for job, items in NAVIGATION.items():
            for item in items:
                if may(item.least_role) and matches(f"{item.label} {_OTHER_WORDS.get(item.path, '')}"):
                    yield Hit(item.label, job, link(request, item.path))
        for title, words, address, role in _OTHER_PAGES:
            if may(role) and matches(f"{title} {words}"):
                yield Hit(title, "", address)
        for name, options in OPTIONS_BY_REPORT.items():
            title = f"{heading(name.replace('-', '_'))} report"
            if matches(f"{name} {title}"):
                yield Hit(title, for_page(options.SUMMARY), link(request, f"/reports/{name}"))

    def _net_payments(self, report: Report | None) -> Iterator[Hit]:
        """The rows of the payments report that have this amount or date, latest first."""
        if report is None:
            return
        wanted_amount, wanted_date = self._search.amount, self._search.date
        either_way = (wanted_amount, -wanted_amount) if wanted_amount else ()
        date_at, amount_at = report.names.index("pay_date"), report.names.index("amount")
        found = [row for row in reversed(report.rows) if row[date_at] == wanted_date or row[amount_at] in either_way]
        rows = replace(report, rows=found).records("pay_date", "counterparty", "currency", "amount", "status")
        for date, counterparty, currency, amount, status in rows:
            if amount is None:
                continue
            only = {f"{ONLY}pay_date": date, f"{ONLY}counterparty": counterparty, f"{ONLY}currency": currency}
            address = link(self._request, "/reports/payments", **only)
            yield Hit(_cash(currency, amount, counterparty), f"Net payment · {date} · {term(status)}", address)

    def _cash(self) -> Iterator[Hit]:
        request, search = self._request, self._search
        for sent in search.transfers():
            address = link(request, "/reports/bank-transfers", **{f"{ONLY}transfer_id": sent.transfer_id})
            title = _cash(sent.currency, sent.amount, sent.counterparty)
            detail = f"Bank transfer · {sent.pay_date} · {sent.reference}"
            yield Hit(title, detail, address, search.is_exactly(sent.reference))
        for reference, payment, sequence in search.receipts():
            yield Hit(reference, f"Receipt of {payment}", link(request, f"/journal/{sequence}"))
        for flow in self._flows:
            address = link(request, "/flow", trade=flow.trade_id, leg=flow.leg, due_date=flow.due_date)
            title = _cash(flow.currency, flow.amount, flow.counterparty)
            yield Hit(title, f"Flow of {flow.trade_id} · {flow.pay_date}", address)


def _search(request: Request, reader: StoreReader, day: int | None) -> Search:
    versions = service_of(request).caches.of(reader).versions(reader)
    return reader.search(versions, given(request, "q") or "", day)


def _is_about_payments(search: Search) -> bool:
    return bool(search.amount or search.date)


@router.get("/search")
def search_page(request: Request, caller: Viewer) -> Response:
    context = RequestContext(request, filters=())
    with caller.api.reading(context.known_at) as reader:
        try:
            search = _search(request, reader, context.day)
        except StoreError:
            raise
        except RefusedError as error:
            failure = page_failure(error, {"q": "search"})
            return render(request, "lookup/search.html", status=422, failure=failure, text="", groups=[], payments=None)
        goes_straight = not given(request, "all")
        if goes_straight and (trade_id := search.exact_trade()):
            return redirect(trade_link(request, trade_id))
        # Asked for first and awaited last, so that the search itself takes up the wait.
        promised = context.slow(slow_reports.report, name="payments") if _is_about_payments(search) else None
        finder = _Finder(request, caller, search, MOST_ON_THE_PAGE)
        payments = context.wait(promised) if promised else None
        groups = finder.groups(payments.value.report if payments and payments.value else None)
    exact = [hit for group in groups for hit in group.hits if hit.is_exact]
    if goes_straight and len(exact) == 1:
        return redirect(exact[0].address)
    return context.render("lookup/search.html", has_parts=True, text=search.text, groups=groups, payments=payments)


@router.get("/search/suggestions")
def suggestions(request: Request, caller: Viewer) -> Response:
    """Net payments are left to the page: they may have to be worked out, which no keystroke should start."""
    moment = moment_of(request)
    with caller.api.reading(moment.known_at) as reader:
        search = _search(request, reader, moment.day)
        groups = _Finder(request, caller, search, MOST_SUGGESTED).groups(None)
    listed = [{"title": group.title, "hits": [hit._asdict() for hit in group.hits]} for group in groups]
    return JSONResponse({"groups": listed, "all": link(request, "/search", q=search.text, all=1)})

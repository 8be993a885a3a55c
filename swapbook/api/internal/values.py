"""The types and constants of lower layers that the API takes and gives. None of them reads or writes a store."""

from booking.approvals.requests import ApprovalRequest
from booking.credit.rulings import RulingResult
from booking.new.book import BookResult
from booking.post_trade.history import TradeHistory
from booking.post_trade.offers import AmendableField
from booking.post_trade.recording import NewVersion
from events.event_type import EventType
from events.feed import FeedPage, is_private
from lifecycle.close.day import CloseResult
from lifecycle.close.withdrawal import WithdrawalResult
from lifecycle.market.curve_settings import EVERY_INTERPOLATION
from lifecycle.market.market_loading import LoadResult
from lifecycle.payments.settlement import STATUSES as PAYMENT_STATUSES
from lifecycle.payments.settlement import NetPayment
from marketdata.tables.options import DateOrder, DecimalMark, ReadOptions, defaults_from
from marketdata.tables.text import UPLOAD_FOLDER_SUFFIX
from operations.confirmations.statuses import ConfirmResult
from operations.controls.overdue import NOT_INSTRUCTED
from operations.periods.progress import CHECKS, DayCalls, DayItems, DayNeeds, DayPayments, DayRecords
from operations.periods.sign_off import SignOffResult
from operations.reconciliation.breaks import KINDS as RECONCILIATION_KINDS
from operations.reconciliation.breaks import Break
from operations.settlement.results import AdviceResult, InstructResult
from persistence.admin.archiving import ArchiveResult
from persistence.journal.chain import Entry
from persistence.journal.unit_of_work import timestamp
from persistence.queries.close_queries import Close, Closes
from persistence.queries.trade_queries import Selection
from persistence.sql.database import StoreError
from reporting.reports.catalogue import REPORTS
from reporting.sheets.trade_list import SORT_KEYS as BLOTTER_SORT_KEYS
from reporting.sheets.trade_list import STATES as TRADE_STATES
from reporting.sheets.trade_list import TradeFilter
from swapbook.access.tokens import NewToken
from swapbook.api.adoption import AdoptionResult
from swapbook.api.change_result import ChangeResult
from swapbook.api.counterparties import CounterpartyResult
from swapbook.api.credit import SuccessionResult
from swapbook.api.reconciling import Reconciliation
from swapbook.api.transitions import TransitionResult
from valuation.families.credit.conversion import CreditQuote

OPTIONS_BY_REPORT = {name: report.options for name, report in REPORTS.items()}

__all__ = [
    "BLOTTER_SORT_KEYS",
    "CHECKS",
    "EVERY_INTERPOLATION",
    "NOT_INSTRUCTED",
    "OPTIONS_BY_REPORT",
    "PAYMENT_STATUSES",
    "RECONCILIATION_KINDS",
    "TRADE_STATES",
    "UPLOAD_FOLDER_SUFFIX",
    "AdoptionResult",
    "AdviceResult",
    "AmendableField",
    "ApprovalRequest",
    "ArchiveResult",
    "BookResult",
    "Break",
    "ChangeResult",
    "Close",
    "CloseResult",
    "Closes",
    "ConfirmResult",
    "CounterpartyResult",
    "CreditQuote",
    "DateOrder",
    "DayCalls",
    "DayItems",
    "DayNeeds",
    "DayPayments",
    "DayRecords",
    "DecimalMark",
    "Entry",
    "EventType",
    "FeedPage",
    "InstructResult",
    "LoadResult",
    "NetPayment",
    "NewToken",
    "NewVersion",
    "ReadOptions",
    "Reconciliation",
    "RulingResult",
    "Selection",
    "SignOffResult",
    "StoreError",
    "SuccessionResult",
    "TradeFilter",
    "TradeHistory",
    "TransitionResult",
    "WithdrawalResult",
    "defaults_from",
    "is_private",
    "timestamp",
]

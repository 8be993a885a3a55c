"""Words for a person at a page: headings for names, and remedies that name pages and inputs in place of arguments.

In a message                    On a page
`effective`                     'Effective'
`correct=True, reason=TEXT`     'Replace stored values' and a reason
`load_quotes()`                 the Quotes upload
`backup(FILE)`                  'swapbook backup FILE', since no page does that
"""

import re
from collections.abc import Callable, Mapping
from functools import partial

from products.core.errors import Problem
from products.core.remedies import Mention, Option, as_command, reworded, reworded_from_command_line
from swapbook.api.internal.operations import INSTRUCTIONS_BY_OPERATION

_ABBREVIATIONS = (
    *("bic", "cds", "cms", "cpi", "cs01", "dv01", "es", "fra", "fx", "iban"),
    *("lei", "ngr", "npv", "prdc", "pv", "tarn", "trs", "uti"),
)
_SPELLINGS = {word: word.upper() for word in _ABBREVIATIONS} | {"pnl": "P&L", "var": "VaR"}

# The names and values that do not read well with only their underscores taken out.
_TERMS = {
    "only_ours": "only we have it",
    "only_theirs": "only they have it",
    **{name: name.replace("_", "-") for name in ("roll_forward", "sign_offs", "take_on")},
}
_NAME = re.compile(r"[a-z][\w.]*")
# A name, and then the key of one of its entries: a date, or a user's name in capitals.
_KEYED_NAME = re.compile(r"([a-z][\w.]*?)\.(\d{4}-\d\d-\d\d|[A-Z].*)")
_NUMBERED_PART = re.compile(r"\b([a-z_]+)s\.(\d+)")
# A name within a sentence, and not part of an id, a path, a file's name, an assignment or a quotation.
_NAME_IN_TEXT = re.compile(r"(?<![\w./='\"-])[a-z][a-z0-9]*(?:(?:_|\.\d+\.)[a-z0-9]+)+(?![\w/=@-]|\.[a-z])")

# The inputs whose labels are not simply their names.
_LABELS = {
    "allow_empty": "Allow empty days",
    "correct": "Replace stored values",
    "ids": "Trade ids are",
    "side": "Directions and signs are",
}
# The inputs that one operation's form calls by names of its own.
_LABELS_BY_OPERATION = {"payment": {"currencies": "Currency", "date": "Pay date", "from_date": "And every day from"}}
# In a remedy, these stand for whatever the user has to give.
_PLACEHOLDERS = ("AMOUNT", "D", "DATE", "FILE", "HOW", "ID", "N", "NAME", "TEXT")
_ON_ITS_PAGE = " on the trade's page"
_PLACES = {
    "acknowledge": "the Queue page",
    "adopt_corrections": "'Corrected rules' on the Blotter",
    "amend_from_file": "the Amendments upload",
    "archive_marks": "'Archive old marks' on the Tasks page",
    "audit_history": "the trade's Journal",
    "audit_lineage": "the trade's Lineage",
    "audit_log": "the Audit page",
    "audit_verify": "'Verify the store' on the Tasks page",
    "book": "the Book page",
    "collateral_agree": "'Agree a call' on the Collateral page",
    "collateral_cancel": "'Cancel a transfer or call' on the Collateral page",
    "collateral_clear": "'Margin cleared trades' on the Collateral page",
    "collateral_dispute": "'Dispute a call' on the Collateral page",
    "collateral_interest": "'Settle interest' on the Collateral page",
    "collateral_move": "'Record a transfer' on the Collateral page",
    "collateral_resolve": "'End a dispute' on the Collateral page",
    "collateral_security": "'Describe a security' on the Collateral page",
    "collateral_send": "'Send calls' on the Collateral page",
    "collateral_settle": "'Confirm a transfer' on the Collateral page",
    "confirm": "the Confirmations view of the Blotter",
    "confirm_match": "'Confirm a match' on the Tasks page",
    "credit_auction": "the Auction form",
    "credit_convert": "'Convert a credit quote' on the Tasks page",
    "credit_event": "the Credit event form",
    "eod": "the close",
    "forget_match": "'Forget a match' on the Tasks page",
    "holiday": "'Declare holidays' on the Tasks page",
    "ledger_beancount": "'Export to Beancount' on the Tasks page",
    "load_accounts": "the Settlement instructions upload",
    "load_advices": "the Bank advices upload",
    "load_fixings": "the Fixings upload",
    "load_notices": "the Notices upload",
    "load_quotes": "the Quotes upload",
    "load_reference": "the Reference data upload",
    "payment": "'Record a status' on the Today page",
    "recheck_market_data": "'Recheck market data' on the Queue page",
    "reconcile_books": "'Prove the books' on the Breaks page",
    "reconcile_cash": "the Bank statement upload",
    "reconcile_trades": "the Counterparty statement upload",
    "reopen": "'Reopen' on that day's Today page",
    "replay_webhook": "the Webhooks page",
    "report_pack": "the pack",
    "set_controls": "'Set controls' on the Tasks page",
    "set_curve": "'Set a curve' on the Tasks page",
    "set_model": "'Set a model' on the Tasks page",
    "sign_off": "'Sign off' on that day's Today page",
    "succession": "'Record a succession' on the Tasks page",
    "sweep": "'Sweep events' on the Tasks page",
    "transition_book": "'Ceased indices' on the Blotter",
    "withdraw_close": "'Withdraw this close' on that day's Today page",
    "unarchive_marks": "'Bring back archived marks' on the Tasks page",
    "set_counterparty": "'Change terms' on the counterparty's page",
    **dict.fromkeys(("approvals", "approve", "reject", "set_four_eyes", "withdraw"), "the Approvals page"),
    **dict.fromkeys(("approve_counterparties", "unapprove_counterparties"), "the Limits page"),
    **dict.fromkeys(("remove_limit", "set_limit"), "the Limits page"),
    **dict.fromkeys(("ledger_export", "ledger_file", "ledger_map"), "the Ledger page"),
    **dict.fromkeys(("cancel_payment", "instruct", "payment_file"), "the Payments page"),
    **dict.fromkeys(("breaks", "comment_on_break", "explain_break", "reopen_break"), "the Breaks page"),
    **dict.fromkeys(("add_token", "add_user", "revoke_token", "revoke_user", "tokens", "users"), "the Users page"),
    **dict.fromkeys(("add_alias", "confirm_user", "link_user", "user_links"), "the Identities page"),
    **{name: f"'{kind.LABEL}'{_ON_ITS_PAGE}" for name, kind in INSTRUCTIONS_BY_OPERATION.items()},
}


def term(name: str) -> str:
    """One of Swapbook's own names or values, in words: `legs.1.payment_lag` is "leg 1 payment lag".

    Text that is not spelt as a name, such as a sentence, is given back as it is.
    """
    if keyed := _KEYED_NAME.fullmatch(name):
        return f"{term(keyed[1])}, {keyed[2]}"
    if not _NAME.fullmatch(name):
        return name
    if name in _TERMS:
        return _TERMS[name]
    words = re.split(r"_|\.(?=[a-z])", _NUMBERED_PART.sub(r"\1_\2", name))
    return " ".join(_SPELLINGS.get(word, word) for word in words)


def in_words(summary: str, is_users: Callable[[str], bool]) -> str:
    """Swapbook's own summary of something, with each name in it as a `term`, unless the name is a user's."""
    return _NAME_IN_TEXT.sub(lambda name: name[0] if is_users(name[0]) else term(name[0]), summary)


def heading(name: str) -> str:
    """A column's or a field's name, as a heading or a label: `pv_base` is "PV base"."""
    return sentence(term(name))


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def for_page(message: str, labels: Mapping[str, str] | None = None) -> str:
    """The message, naming pages and inputs. `labels` has those that one form calls by names of its own.

    It may be in the command line's words, as a close's stored exceptions are.
    """
    if isinstance(message, Problem) and message.field and not message.place:
        # With a place it may be a file's column, which is spelt as the file has it.
        field = term(message.field) if message.field.startswith("legs.") else message.field.replace("_", " ")
        message = Problem(message.text, field)
    word = partial(_on_a_page, labels=_LABELS | dict(labels or {}))
    text = reworded(reworded_from_command_line(message, word), word)
    text = text.replace("run eod again", "run the close again")  # closes have stored it in these words
    # A message may use operations as verbs: "`amend()` or `cancel()` it".
    text = re.sub(f"{_ON_ITS_PAGE}( or '[^']+'{_ON_ITS_PAGE})", r"\1", text)
    return re.sub(rf"{_ON_ITS_PAGE} it\b", f" it{_ON_ITS_PAGE}", text)


def _on_a_page(mention: Mention, labels: Mapping[str, str]) -> str:
    labels = {**labels, **_LABELS_BY_OPERATION.get(mention.operation or "", {})}
    inputs = " and ".join(_as_input(option, labels) for option in mention.options)
    if mention.operation is None:
        return inputs
    if mention.operation == "report" and mention.arguments:
        place = f"the {heading(mention.arguments[0].replace('-', '_'))} report"
    elif mention.operation in _PLACES:
        place = _PLACES[mention.operation]
    else:
        return as_command(mention)
    return f"{place} (with {inputs})" if inputs else place


def _as_input(option: Option, labels: Mapping[str, str]) -> str:
    if option.name == "reason":
        return "a reason"
    label = f"'{labels.get(option.name) or heading(option.name)}'"
    return label if option.value in (None, *_PLACEHOLDERS) else f"{label} set to {option.value}"

"""Standing settlement instructions (SSIs): where each party is paid, and from where we pay."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from hashlib import sha256
from typing import TYPE_CHECKING, Final, NamedTuple

import orjson

from events.entries.settlement import SettlementInstruction, SettlementInstructionLoaded, SettlementInstructionRecord
from operations.settlement.transfers import Transfer, Transfers
from persistence.journal.unit_of_work import UnitOfWork
from persistence.journal.view import View
from persistence.queries.journal_queries import stored_records
from persistence.queries.lifecycle_queries import NetKey
from persistence.queries.payment_queries import latest_status
from persistence.queries.trade_queries import party_names
from products.core.errors import RefusedError

if TYPE_CHECKING:
    from lifecycle.market.market_loading import LoadResult

TOPIC: Final = "settlement_instruction"
OURS: Final = "OURS"


class GivenInstruction(NamedTuple):
    """An instruction to be loaded, and the file and row that it came from."""

    place: str
    instruction: SettlementInstruction


class Route(NamedTuple):
    """The two accounts of a transfer."""

    ours: SettlementInstruction
    theirs: SettlementInstruction

    @property
    def digest(self) -> str:
        """Of all that the bank is told."""
        unsent = ("first_date", "call_back", "purpose")
        told = [{name: value for name, value in each.items() if name not in unsent} for each in self]
        return sha256(orjson.dumps(told, option=orjson.OPT_SORT_KEYS)).hexdigest()[:16]


def account_of(instruction: SettlementInstruction) -> str:
    """Its IBAN or number."""
    return instruction.get("iban") or instruction.get("account_number", "withdrawn")


def bank_of(instruction: SettlementInstruction) -> str:
    """Its BIC or clearing code."""
    return instruction.get("bic") or instruction.get("clearing_code", "")


class Accounts:
    """Every instruction, from which the one in force for any payment follows."""

    def __init__(self, view: View) -> None:
        self.by_name: dict[str, SettlementInstruction] = stored_records(view, TOPIC)
        self._latest_first: dict[tuple[str, str, str | None], list[SettlementInstruction]] = defaultdict(list)
        for each in sorted(self.by_name.values(), key=lambda each: each.get("first_date", ""), reverse=True):
            self._latest_first[each["party"], each["currency"], each.get("purpose")].append(each)

    def in_force(self, party: str, currency: str, purpose: str | None, date: str) -> SettlementInstruction | None:
        """One for that very purpose outranks one for all purposes, and blocks it while it stands withdrawn."""
        for own_purpose in (purpose, None):
            for instruction in self._latest_first.get((party, currency, own_purpose), ()):
                if instruction.get("first_date", "") <= date:
                    return None if instruction.get("is_withdrawn") else instruction
        return None

    def route(self, key: NetKey, date: str) -> Route | None:
        """None if either side's instruction is missing."""
        ours = self.in_force(OURS, key.currency, key.purpose, date)
        theirs = self.in_force(key.counterparty, key.currency, key.purpose, date)
        return Route(ours, theirs) if ours and theirs and key.counterparty != OURS else None

    def missing_message(self, key: NetKey, date: str) -> str:
        """For a payment that has no route."""
        if key.counterparty == OURS:
            return f"{key.name} cannot be instructed: in settlement instructions {OURS} means us. Pay it by hand."
        sides = (OURS, key.counterparty)
        parties = " or ".join(party for party in sides if not self.in_force(party, key.currency, key.purpose, date))
        return (
            f"{key.name} cannot be instructed: there is no {key.currency} settlement instruction for {parties}. "
            "Load one with `load_accounts(FILE)`."
        )


def record_name(instruction: SettlementInstruction) -> str:
    purpose = instruction.get("purpose", "all")
    return f"{instruction['party']}\t{instruction['currency']}\t{purpose}\t{instruction.get('first_date', '')}"


def _described(instruction: SettlementInstruction) -> str:
    purpose = f" for {instruction['purpose']}" if "purpose" in instruction else ""
    since = f" from {instruction['first_date']}" if "first_date" in instruction else ""
    return f"{instruction['party']} {instruction['currency']}{purpose}{since}"


def load_instructions(work: UnitOfWork, given: Sequence[GivenInstruction], reason: str) -> "LoadResult":
    """Stores those that are new or differ. Each change of account is a warning, since that is how fraud is done."""
    from lifecycle.market.market_loading import LoadResult  # a close must not wait for the readers of files

    stored = Accounts(work)
    counterparties = set(party_names(work, "counterparty"))
    counts = Counter[str]()
    changed: set[tuple[str, str]] = set()  # parties and currencies
    for name, (place, instruction) in _once_each(given).items():
        before = stored.by_name.get(name)
        counts["unchanged" if before == instruction else "corrected" if before else "added"] += 1
        if before == instruction:
            continue
        changed.add((instruction["party"], instruction["currency"]))
        work.warnings += (f"{place}: {text}" for text in _warnings(instruction, stored, counterparties))
        event = SettlementInstructionLoaded(
            summary=f"{_described(instruction)}: {account_of(instruction)} {bank_of(instruction)}".strip(),
            records=[SettlementInstructionRecord(topic=TOPIC, name=name, body=instruction)],
        )
        work.record(event, effective=instruction.get("first_date"), reason=reason)
    work.warnings += (
        f"{transfer.name} is released, to {transfer.sent['to_account']}, and does not follow this change. If its "
        "file has left, ask the bank to stop it."
        for transfer in _left_behind(work, changed)
    )
    return LoadResult(
        added=counts["added"],
        corrected=counts["corrected"],
        unchanged=counts["unchanged"],
        names=tuple(sorted({each.instruction["party"] for each in given})),
        warnings=tuple(work.warnings),
    )


def _once_each(given: Sequence[GivenInstruction]) -> dict[str, GivenInstruction]:
    by_name: dict[str, GivenInstruction] = {}
    for each in given:
        first = by_name.setdefault(record_name(each.instruction), each)
        if first.instruction != each.instruction:
            raise RefusedError(
                f"gives {_described(each.instruction)} otherwise than {first.place} does. Keep one, or tell them "
                "apart by purpose or first_date."
            ).at(each.place)
    return by_name


def _left_behind(view: View, changed: Collection[tuple[str, str]]) -> Iterator[Transfer]:
    """The unsettled transfers to those parties, in those currencies, whose account is no longer the one in force."""
    accounts = Accounts(view)
    for transfer in Transfers(view).by_id.values() if changed else ():
        key = transfer.key
        if (key.counterparty, key.currency) in changed and transfer.state in ("released", "accepted"):
            now = accounts.in_force(key.counterparty, key.currency, key.purpose, key.pay_date)
            is_moved = now is None or account_of(now) != transfer.sent["to_account"]
            if is_moved and latest_status(view, key).status != "settled":
                yield transfer


def _warnings(new: SettlementInstruction, stored: Accounts, counterparties: Collection[str]) -> Iterator[str]:
    party = new["party"]
    first_date = new.get("first_date", "")
    if party != OURS and party not in counterparties:
        yield f"no trade has the counterparty {party}. Its name must be exactly that on the trades."
    latest = stored.in_force(party, new["currency"], new.get("purpose"), "9999")
    if latest and latest.get("purpose") == new.get("purpose") and latest.get("first_date", "") > first_date:
        yield f"the instruction from {latest['first_date']} outranks it. To change that, give it a later first_date."
    if new.get("is_withdrawn"):
        return
    old = stored.in_force(party, new["currency"], new.get("purpose"), first_date) or latest
    if old and (account_of(old), bank_of(old)) != (account_of(new), bank_of(new)):
        check = "" if "call_back" in new else " No call-back is recorded: confirm it on a number that you already had."
        moves = f"from {account_of(old)} at {bank_of(old)} to {account_of(new)} at {bank_of(new)}"
        yield f"the account of {_described(new)} changes {moves}.{check}"
    if "iban" in new and "bic" in new and new["iban"][:2] != new["bic"][4:6]:
        yield f"the IBAN is of {new['iban'][:2]}, but the BIC is of {new['bic'][4:6]}. Check that they go together."

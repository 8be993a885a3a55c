"""Changing booked trades. Each change needs a reason, makes a new version, and can be reversed."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from booking.files.amendment_files import read_amendments
from booking.instructions import (
    Amendment,
    Cancellation,
    Exercise,
    Increase,
    IndexTransition,
    Instruction,
    Novation,
    Reversal,
    Termination,
    Transfer,
)
from booking.new.parties import new_party_warnings
from booking.new.trial import keeps_dates, try_out_new_versions
from booking.post_trade.recording import NewVersion, UnchangedError, apply_instruction
from marketdata.tables.options import ReadOptions
from persistence.journal.unit_of_work import UnitOfWork
from products.core.errors import RefusedError
from reporting.report import Report
from reporting.reports.effect import effect_report
from swapbook.api.arguments import AmountLike, DateLike, File, name_from
from swapbook.api.base import Methods

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True)
class ChangeResult:
    versions: tuple[NewVersion, ...]  # the trade's own first, then any linked trade's
    dry_run: bool
    warnings: tuple[str, ...] = ()
    _effect: Report | None = field(default=None, repr=False)

    @property
    def effect(self) -> "pd.DataFrame | None":
        """After a dry run: each flow and PV before and after."""
        return self._effect.frame() if self._effect else None


def _plain(value: Any) -> Any:
    """Dates and numbers as the text that a file would hold, so that the journal keeps exactly what was given."""
    if isinstance(value, Mapping):
        return {str(name): _plain(inner) for name, inner in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(inner) for inner in value]
    return value if value is None or isinstance(value, bool) else str(value).strip() or None


class PostTradeMethods(Methods):
    def _change(self, apply: Callable[[UnitOfWork], list[NewVersion]], dry_run: bool) -> ChangeResult:
        with self._writing(dry_run) as work:
            versions = apply(work)
            if not all(version.type == Amendment.TYPE and keeps_dates(version.differences) for version in versions):
                try_out_new_versions(work)
            warnings = (*(text for version in versions for text in version.warnings), *new_party_warnings(work))
            trade_ids = sorted({version.trade_id for version in versions})
            effect = effect_report(work.at(work.began_at), work, trade_ids) if dry_run else None
        return ChangeResult(versions=tuple(versions), dry_run=dry_run, warnings=warnings, _effect=effect)

    def _instruct(
        self, trade_id: str, kind: type[Instruction], reason: str, if_version: int | None, dry_run: bool, **fields: Any
    ) -> ChangeResult:
        name = name_from(trade_id, "trade id")
        try:
            instruction = kind.read({key: value for key, value in fields.items() if value is not None})
        except RefusedError as error:
            raise error.at(name) from None
        return self._change(lambda work: apply_instruction(work, name, instruction, reason, if_version), dry_run)

    def amend(
        self,
        trade_id: str,
        changes: Mapping[str, Any],
        *,
        reason: str,
        effective: DateLike | None = None,
        if_version: int | None = None,
        dry_run: bool = False,
    ) -> ChangeResult:
        """Corrects the trade from inception, or with `effective` changes the periods that start on or after it."""
        return self._instruct(
            trade_id, Amendment, reason, if_version, dry_run, changes=_plain(changes), effective=effective
        )

    def amend_from_file(
        self, file: File, *, reason: str | None = None, dry_run: bool = False, options: ReadOptions | None = None
    ) -> ChangeResult:
        """Applies all of a file's amendments or none. `reason` serves the rows that give none."""
        notices: list[str] = []
        rows = read_amendments(Path(file), options or ReadOptions(), notices)

        def apply(work: UnitOfWork) -> list[NewVersion]:
            versions, problems = list[NewVersion](), list[str]()
            for count, row in enumerate(rows, 1):
                try:
                    versions += apply_instruction(
                        work, row.trade_id, row.amendment, row.reason or reason or "", row.if_version
                    )
                except UnchangedError as error:
                    notices.extend(error.at(row.place).problems)
                except RefusedError as error:
                    problems += error.at(row.place).problems
                self._progress(f"{count:,} of {len(rows):,} amendments")
            if problems:
                raise RefusedError(*problems)
            return versions

        result = self._change(apply, dry_run)
        return replace(result, warnings=(*notices, *result.warnings))

    def cancel(
        self, trade_id: str, *, reason: str, if_version: int | None = None, dry_run: bool = False
    ) -> ChangeResult:
        """The trade should never have existed. Its cash and P&L reverse in the next close."""
        return self._instruct(trade_id, Cancellation, reason, if_version, dry_run)

    def terminate(
        self,
        trade_id: str,
        *,
        date: DateLike,
        reason: str,
        notional: AmountLike | None = None,
        fee: AmountLike | None = None,
        if_version: int | None = None,
        dry_run: bool = False,
    ) -> ChangeResult:
        """Removes `notional`, or all, of what is outstanding on the date. `fee` is the cash that we receive."""
        return self._instruct(trade_id, Termination, reason, if_version, dry_run, date=date, notional=notional, fee=fee)

    def increase(
        self,
        trade_id: str,
        *,
        date: DateLike,
        notional: AmountLike,
        reason: str,
        fee: AmountLike | None = None,
        if_version: int | None = None,
        dry_run: bool = False,
    ) -> ChangeResult:
        """Adds `notional` to what is outstanding. Flows paid after the date grow in proportion."""
        return self._instruct(trade_id, Increase, reason, if_version, dry_run, date=date, notional=notional, fee=fee)

    def novate(
        self,
        trade_id: str,
        *,
        to: str,
        date: DateLike,
        reason: str,
        notional: AmountLike | None = None,
        new_trade_id: str | None = None,
        if_version: int | None = None,
        dry_run: bool = False,
    ) -> ChangeResult:
        """Moves the flows paid after the date to another counterparty. A part becomes a new, linked trade."""
        fields = {"to": to, "date": date, "notional": notional, "new_trade_id": new_trade_id}
        return self._instruct(trade_id, Novation, reason, if_version, dry_run, **fields)

    def exercise(
        self,
        trade_id: str,
        *,
        date: DateLike,
        reason: str | None = None,
        notional: AmountLike | None = None,
        rate: AmountLike | None = None,
        amount: AmountLike | None = None,
        new_trade_id: str | None = None,
        if_version: int | None = None,
        dry_run: bool = False,
    ) -> ChangeResult:
        """Records that an option, or a right to cancel or extend, was exercised by whichever side holds it.

        A cash settlement takes `amount`, or else the swap `rate`, or else the rate on the date's curves.
        On a credit option with a strike, `rate` is the agreed upfront, in place of the one that the strike converts to.
        """
        fields = {"date": date, "notional": notional, "rate": rate, "amount": amount, "new_trade_id": new_trade_id}
        return self._instruct(trade_id, Exercise, reason or "Exercised by its holder", if_version, dry_run, **fields)

    def transfer(
        self,
        trade_id: str,
        *,
        to: str,
        date: DateLike,
        reason: str,
        if_version: int | None = None,
        dry_run: bool = False,
    ) -> ChangeResult:
        """Moves the trade to the book `to`, from the close of the date."""
        return self._instruct(trade_id, Transfer, reason, if_version, dry_run, book=to, date=date)

    def transition(
        self,
        trade_id: str,
        *,
        index: str,
        spread: AmountLike,
        date: DateLike,
        reason: str,
        from_index: str | None = None,
        averaging: str = "compounded",
        lookback_days: int = 2,
        observation_shift: bool = True,
        if_version: int | None = None,
        dry_run: bool = False,
    ) -> ChangeResult:
        """Periods that start on or after the date pay the overnight `index` plus `spread` instead."""
        fields = {"index": index, "spread": spread, "date": date, "from_index": from_index, "averaging": averaging}
        fields |= {"lookback_days": lookback_days, "observation_shift": observation_shift}
        return self._instruct(trade_id, IndexTransition, reason, if_version, dry_run, **fields)

    def reverse(
        self,
        trade_id: str,
        *,
        reason: str,
        version: int | None = None,
        if_version: int | None = None,
        dry_run: bool = False,
    ) -> ChangeResult:
        """Undoes the change that made `version`, by default the latest that stands. Other changes stay."""
        return self._instruct(trade_id, Reversal, reason, if_version, dry_run, version=version)

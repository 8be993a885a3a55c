"""Reports and audit."""

import re
from collections.abc import Sequence

from persistence.trade_queries import Selection
from persistence.verification import Verification, verify
from products.errors import RefusedError
from reporting.catalogue import Options, Request, run_report
from reporting.journal import diff_report, history_report, log_report
from reporting.lineage import lineage_report
from reporting.report import Report
from swapbook.api.arguments import DateLike, KnownAt, day_from, name_from
from swapbook.api.base import Methods, as_frame


def _selection(trade: str | None, book: str | None, counterparty: str | None) -> Selection:
    return Selection(name_from(trade, "--trade"), name_from(book, "--book"), name_from(counterparty, "--counterparty"))


class ReportMethods(Methods):
    def _report(
        self,
        name: str,
        *,
        date: DateLike | None = None,
        known_at: KnownAt | None = None,
        book: str | None = None,
        counterparty: str | None = None,
        trade: str | None = None,
        from_date: DateLike | None = None,
        buckets: str | None = None,
        days: int | None = None,
        in_base: bool = False,
        by: str | None = None,
        measure: str | None = None,
        predicted: bool = False,
        curve: str | None = None,
    ) -> Report:
        """A report by name. `known_at`, a journal sequence or a time, gives it as it was then."""
        options = Options(
            from_date=day_from(from_date, "--from"),
            buckets=buckets,
            days=days,
            in_base=in_base or None,
            by=by,
            measure=measure,
            predicted=predicted or None,
            curve=curve,
        )
        with self._reading(known_at) as view:
            return run_report(
                name, Request(view, _selection(trade, book, counterparty), day_from(date, "--date"), options)
            )

    def _audit_history(self, trade_id: str, *, known_at: KnownAt | None = None) -> Report:
        """Everything that has happened to a trade, with who did it and why."""
        with self._reading(known_at) as view:
            return history_report(view, name_from(trade_id, "trade id"))

    def _audit_diff(self, trade_id: str, before: int, after: int) -> Report:
        """The fields that differ between two versions of a trade."""
        with self._reading() as view:
            return diff_report(view, name_from(trade_id, "trade id"), before, after)

    def _audit_log(
        self,
        *,
        user: str | None = None,
        types: str | Sequence[str] = (),
        from_date: DateLike | None = None,
        date: DateLike | None = None,
        back_dated: bool = False,
        trade: str | None = None,
        book: str | None = None,
        counterparty: str | None = None,
        known_at: KnownAt | None = None,
    ) -> Report:
        """Journal entries that take effect from `from_date` through `date`."""
        selection, days = (
            _selection(trade, book, counterparty),
            (day_from(from_date, "--from"), day_from(date, "--date")),
        )
        kinds = [name_from(kind, "--type") for kind in ([types] if isinstance(types, str) else types)]
        with self._reading(known_at) as view:
            selection.check(view)
            return log_report(view, selection, name_from(user, "--user"), kinds, *days, back_dated)

    def _audit_lineage(self, trade_id: str, *, date: DateLike | None = None, known_at: KnownAt | None = None) -> Report:
        """A mark's trade version, flows, fixings, quotes and model settings, and the mark recomputed from them."""
        with self._reading(known_at) as view:
            return lineage_report(view, name_from(trade_id, "trade id"), day_from(date, "--date"))

    def audit_verify(self, *, head_hash: str | None = None) -> Verification:
        """Checks the hash chain and every table. `head_hash`, as a close printed it, must still be in the chain."""
        if head_hash is not None and not re.fullmatch("[0-9a-f]{16,64}", head_hash := head_hash.strip().lower()):
            raise RefusedError("--head: give a hash as a close printed it, or at least its first 16 characters.")
        self._progress("Verifying")
        return verify(self._store.database, head_hash)

    report = as_frame(_report)
    audit_history = as_frame(_audit_history)
    audit_diff = as_frame(_audit_diff)
    audit_log = as_frame(_audit_log)
    audit_lineage = as_frame(_audit_lineage)

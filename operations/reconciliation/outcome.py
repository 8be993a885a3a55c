"""What a comparison gives, before its breaks are stored."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from operations.reconciliation.breaks import BREAK, MATCHED, ONLY_OURS, ONLY_THEIRS, Finding
from reporting.report import Column, Report

_LONGEST_TEXT = 200


@dataclass(frozen=True, kw_only=True)
class Outcome:
    kind: str
    title: str
    date: str
    counterparty: str | None = None
    source: str = ""
    findings: Sequence[Finding]
    summary: Report
    covers: Callable[[Finding], bool]  # whether an earlier break would have been found again, were it still there
    notes: Sequence[str] = ()
    is_incomplete: bool = False  # something that was asked for could not be compared


def one_line(text: str) -> str:
    """Others' free text, made fit for a terminal."""
    if not text.isprintable():
        text = "".join(character if character.isprintable() else " " for character in text)
    return " ".join(text.split())[:_LONGEST_TEXT]


def counts_report(title: str, counts: Counter[str], findings: Sequence[Finding]) -> Report:
    """`counts` has the trades or payments by result. One of them may break on several fields."""
    rows: list[tuple[str, str | None, int]] = []
    fields = Counter(finding.field for finding in findings if finding.result == BREAK)
    for result in (MATCHED, BREAK, ONLY_OURS, ONLY_THEIRS):
        rows.append((result, None, counts[result]))
        rows += [(result, field, count) for field, count in fields.most_common() if result == BREAK]
    return Report(title, [Column("result"), Column("field"), Column("count", "integer")], rows)

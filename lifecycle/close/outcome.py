"""What a close works out for a cohort, as plain data."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from events.entries.close import OpeningRecord
from lifecycle.close.mark_details import MarkDetails
from lifecycle.events.due import DueEntry
from persistence.projection.marks import Marks
from valuation.market.market import ValuationProblem


class Blockage(NamedTuple):
    """Why a trade could not be valued, as far as its own pricers know."""

    problems: list[ValuationProblem]
    currencies: set[str]  # that it needs spot rates for


@dataclass(frozen=True)
class CohortOutcome:
    """All that is to be recorded for a cohort."""

    entries: list[DueEntry]  # in the journal's order
    marks: Marks  # in order of trade id. Those of blocked trades are blank
    blocked: dict[str, Blockage]  # by trade, in the same order
    spot_problems: list[ValuationProblem]  # met in converting the cohort to base currency
    details: MarkDetails
    openings: list[OpeningRecord]  # of the trades that were valued

    @classmethod
    def joined(cls, parts: Sequence["CohortOutcome"]) -> "CohortOutcome":
        """From the outcomes of a cohort's slices, in order."""
        details = MarkDetails()
        for part in parts:
            details.absorb(part.details)
        return cls(
            entries=[entry for part in parts for entry in part.entries],
            marks=Marks.merged([part.marks for part in parts]),
            blocked={trade_id: blockage for part in parts for trade_id, blockage in part.blocked.items()},
            spot_problems=[problem for part in parts for problem in part.spot_problems],
            details=details,
            openings=[record for part in parts for record in part.openings],
        )

"""A doubt about one quote or fixing, and its words."""

from typing import NamedTuple

from operations.market_checks.outliers import Fault, Findings, Strip
from operations.market_checks.tolerances import Tolerance
from products.core.dates.days import iso

CHECK_UNIT = "Check its unit."
WRONG_WAY_UP = "It may be the wrong way up."


class Doubt(NamedTuple):
    """One value that someone should look at."""

    day: int
    tenor: str  # empty for a fixing
    value: float
    expected: float | None  # what it was compared with
    text: str


def shown(value: float, tolerance: Tolerance) -> str:
    return f"{value * 100:.6g}%" if tolerance.is_percent else f"{value:.6g}"


def doubt_about(
    subject: str, tenor: str, day: int, value: float, tolerance: Tolerance, why: str, expected: float | None = None
) -> Doubt:
    name = f"{subject} {tenor}".strip()
    return Doubt(day, tenor, value, expected, f"{name} is {shown(value, tolerance)} on {iso(day)}, {why}")


def doubt_at(subject: str, tenor: str, strip: Strip, findings: Findings, row: int, column: int) -> Doubt:
    """Of a cell that has a fault."""
    tolerance = strip.tolerance
    fault = Fault(findings.faults[row, column])
    value = float(strip.values[row, column])
    evidence = float(findings.evidence[row, column])
    earlier = int(findings.compared_rows[row, column])
    expected = float(strip.values[earlier, column]) if earlier >= 0 else None
    was = "" if expected is None else f"but was {shown(expected, tolerance)} on {iso(int(strip.days[earlier]))}"
    match fault:
        case Fault.FORWARD:
            why = f"which gives a forward rate of about {evidence:.1%} from the tenor before it. Check them both."
        case Fault.KINK:
            why, expected = f"but its neighbours are near {shown(evidence, tolerance)}. Check it.", evidence
        case Fault.UNLIKE_CURVE:
            rest = f"the rest of the {tolerance.whole} is near {shown(evidence, tolerance)}"
            why, expected = f"but {rest}. {CHECK_UNIT}", evidence
        case Fault.RANGE:
            size = "wide" if tolerance.is_signed else "high" if value > tolerance.highest else "low"
            why = f"which is very {size} {tolerance.range_words}. {CHECK_UNIT}"
        case Fault.UNHEARD_OF:
            why = f"which is far from all that the pair has known. {WRONG_WAY_UP}"
        case Fault.DIVIDEND:
            why = f"for a share that cost {shown(evidence, tolerance)}. {CHECK_UNIT}"
        case Fault.NEIGHBOURS:
            why = f"{was}, and its neighbours did not move like that. Check it."
        case Fault.RISE:
            why = f"{was}, and cannot rise. Check it."
        case Fault.SLIP:
            why = f"{was}. Check its sign and its digits."
        case Fault.UNIT:
            why = f"{was}. {CHECK_UNIT}"
        case Fault.INVERTED:
            why = f"{was}. {WRONG_WAY_UP}"
        case _:
            why = f"{was}. {tolerance.advice.format(name=tenor.rpartition(':')[2])}"
    return doubt_about(subject, tenor, int(strip.days[row]), value, tolerance, why, expected)

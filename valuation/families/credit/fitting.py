"""Why a survival curve cannot be fitted, in words for someone who is still entering its quotes."""

from valuation.market.curve import MissingCurve
from valuation.market.market import Market

_CLOSE_REMEDIES = (". Correct or withdraw", ", then run eod")


def fitting_fault(market: Market, name: str) -> str | None:
    with market.traced() as trace:
        curve = market.curve(name)
    for problem in trace.problems if isinstance(curve, MissingCurve) else ():
        fault = problem.message.replace("no positive discount factor", "no hazard rate")
        for remedy in _CLOSE_REMEDIES:
            fault = fault.partition(remedy)[0]
        return fault
    return None

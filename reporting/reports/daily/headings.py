"""The title and the note that the marks and P&L of a close share."""

from persistence.queries.close_queries import Close
from reporting.wording import SEE_EXCEPTIONS


def close_title(lead: str, close: Close, base_currency: str) -> str:
    version = f" (version {close.version})" if close.version > 1 else ""
    return f"{lead} {close.date}{version}, base currency {base_currency}"


def blocked_notes(close: Close) -> list[str]:
    if not close.blocked:
        return []
    return [f"Blocked on {close.date}: {close.blocked:,} of {close.trades:,} trades. {SEE_EXCEPTIONS}"]

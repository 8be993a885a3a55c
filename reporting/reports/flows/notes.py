"""The note on flows that have no amount."""

from reporting.wording import counted


def unknown_flow_notes(count: int, date: str, effect: str) -> list[str]:
    """`effect` says how the report shows them."""
    if not count:
        return []
    cause = f"a fixing or the quotes for {date} are missing"
    return [f"{counted(count, 'flow')} cannot be worked out, since {cause}. {effect}"]

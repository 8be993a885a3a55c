"""What the scheduler's commands need beside `Swapbook.schedule`."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from products.core.errors import RefusedError
from swapbook.scheduler.runner import alert_to_outage
from swapbook.scheduler.settings import Settings
from swapbook.scheduler.status import status_report as status_report


@contextmanager
def alerting_on_refusal(config: Path) -> Iterator[None]:
    """For opening the store: a scheduler that cannot even start still sends the alert that its settings name."""
    settings = Settings.read(config)
    try:
        yield
    except RefusedError as error:
        alert_to_outage(settings, error)
        raise

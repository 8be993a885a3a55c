"""schedule, and its status and log."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from threading import Event
from typing import Annotated

import typer

from swapbook.cli.terminal import NEEDS_ATTENTION, FormatOption, OutputOption, group, opened, show, tell_some

app = group()
schedule = group("Load the inbox, sweep, close and write reports on a timetable, until stopped.")
app.add_typer(schedule, name="schedule")

_DEFAULT_CONFIG = Path("schedule.toml")
Config = Annotated[Path | None, typer.Option(metavar="FILE", help="The settings. Default: ./schedule.toml.")]


@contextmanager
def _stopped_by_signals() -> Iterator[Event]:
    stop = Event()
    before = {number: signal.signal(number, lambda *_: stop.set()) for number in (signal.SIGTERM, signal.SIGINT)}
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


@contextmanager
def _logging_to_standard_error() -> Iterator[None]:
    import logging

    logger = logging.getLogger("swapbook.scheduler")
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("%(asctime)s %(message)s", "%Y-%m-%dT%H:%M:%S%z"))
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)


@schedule.callback(invoke_without_command=True, no_args_is_help=False)
def run(
    context: typer.Context,
    config: Config = None,
    once: Annotated[bool, typer.Option("--once", help="Do what is due now, and stop. For cron.")] = False,
) -> None:
    if context.invoked_subcommand:
        return
    with _stopped_by_signals() as stop, _logging_to_standard_error():
        from swapbook.api.internal.scheduling import alerting_on_refusal

        config = config or _DEFAULT_CONFIG
        with alerting_on_refusal(config):
            api = opened(context)
        status = api.schedule(config, once=once, stop=stop)
    if once and status.problems:
        tell_some(status.problems)
        raise typer.Exit(NEEDS_ATTENTION)


@schedule.command()
def status(
    context: typer.Context, config: Config = None, format: FormatOption = None, output: OutputOption = None
) -> None:
    """What has failed or is overdue. Exits 3 if anything is."""
    from swapbook.api.internal.scheduling import status_report

    config_of_group = context.parent.params["config"] if context.parent else None
    path = config or config_of_group or _DEFAULT_CONFIG
    show(status_report(opened(context).schedule_status(path)), format, output)


@schedule.command()
def log(
    context: typer.Context,
    last: Annotated[int | None, typer.Option(metavar="N", help="Only the latest N. Default: all.")] = None,
    format: FormatOption = None,
    output: OutputOption = None,
) -> None:
    """What the scheduler has done."""
    show(opened(context).schedule_log_table(last=last), format, output)

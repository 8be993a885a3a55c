"""acknowledge and set-controls."""

from typing import Annotated, Any

import typer

from swapbook.cli.declared import Command, add_lazy_command, option_for, with_options
from swapbook.cli.terminal import Reason, counted, group, opened, say

app = group()


@app.command()
def acknowledge(
    context: typer.Context,
    ids: Annotated[list[str], typer.Argument(metavar="ID...", show_default=False)],
    reason: Reason,
) -> None:
    """Take items off the queue, until their facts change."""
    count = opened(context).acknowledge(ids, reason=reason)
    say(f"Acknowledged {counted(count, 'item')}." if count else "Those are acknowledged already.")


def _set_controls_command() -> Command:
    from swapbook.api.queue import MARKET_CONTROLS, Controls

    def set_controls(
        context: typer.Context,
        *,
        reason: Reason,
        reset: Annotated[
            list[str] | None, typer.Option(metavar="NAME", help="Put this control back to its default.")
        ] = None,
        **controls: Any,
    ) -> None:
        changed = opened(context).set_controls(reason=reason, reset=reset or (), **controls)
        say(f"Changed {', '.join(changed)}. See 'swapbook report controls'." if changed else "Nothing changed.")
        if MARKET_CONTROLS.intersection(changed):
            say("That applies to later loads. For stored days, run 'swapbook recheck-market-data --from FIRST'.")

    # An option that is left out keeps its value, so none has a default.
    return with_options(set_controls, [option_for(argument.without_default()) for argument in Controls.arguments()])


add_lazy_command(app, "set-controls", "Set the thresholds and switches of the store's checks.", _set_controls_command)

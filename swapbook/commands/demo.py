"""demo."""

from swapbook.commands.terminal import group

app = group()

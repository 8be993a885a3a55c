"""The commands of `swapbook`, by subject."""

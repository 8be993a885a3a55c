"""The methods of `Swapbook`, by subject."""

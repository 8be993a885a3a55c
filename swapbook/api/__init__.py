"""The methods of `Swapbook`, by subject. `internal` has what the command line and the server need beside them."""

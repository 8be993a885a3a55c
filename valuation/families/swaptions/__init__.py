"""Rights to enter, extend or cancel a swap."""

"""The booking rules of credit default swaps, on a name, an index or a basket."""

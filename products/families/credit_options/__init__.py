"""Options on credit default swaps."""

"""Total return swaps on bonds."""

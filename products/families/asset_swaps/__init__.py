"""Asset swaps on fixed-rate bonds."""

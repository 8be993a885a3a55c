"""FpML's rights over a swap: swaptions, and provisions to cancel or extend."""

"""Sensitivities: exact derivatives through the pricers and the calibration, and measures built on them."""

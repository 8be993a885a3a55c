"""Pricing trades that are not booked: PV, risk, fair quotes and each product's own figures."""

"""Discount and projection curves, and fitting them to quotes."""

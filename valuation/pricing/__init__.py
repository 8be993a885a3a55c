"""The base classes of pricers, and what they share."""

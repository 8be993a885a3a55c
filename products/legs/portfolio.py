"""These names have moved. Import them from their own modules."""

from products.legs.block import LegBlock, LegType, Points
from products.portfolio import Portfolio, Style, Version

__all__ = ["LegBlock", "LegType", "Points", "Portfolio", "Style", "Version"]

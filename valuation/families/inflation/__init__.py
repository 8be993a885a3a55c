"""Projecting price indices, and valuing the legs that pay on them."""

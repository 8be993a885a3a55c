"""Netting and collateral terms."""

"""Pricers of fixed and floating legs, FRAs, payments and exchanges of principal."""

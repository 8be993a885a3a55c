"""Loans on a facility, and total return swaps on them."""

"""Timings beside QuantLib, on a synthetic book."""

"""Swaps whose notional follows an index or a reported balance."""

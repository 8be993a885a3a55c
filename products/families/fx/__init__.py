"""Cross-currency swaps, FX forwards and FX swaps."""

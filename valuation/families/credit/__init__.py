"""Default risk: the ISDA model, quote conversion and settlement."""

"""Range accruals, TARNs, snowballs, sticky floaters, and caps that depend on their path."""

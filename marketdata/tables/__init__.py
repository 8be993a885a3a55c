"""The one reader under every CSV, TSV and Excel input."""

"""The data behind the desk's pages and the daily pack."""

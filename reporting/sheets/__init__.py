"""The tables and charts behind the desk's pages and the daily pack."""

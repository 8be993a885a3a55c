"""Reports on the quotes and fixings that are stored, and on the fixings that are not."""

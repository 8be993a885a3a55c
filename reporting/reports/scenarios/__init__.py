"""Reports on what a close's positions could lose."""

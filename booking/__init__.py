"""What people do to trades."""

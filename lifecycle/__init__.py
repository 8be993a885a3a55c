"""What time and the market do to trades."""

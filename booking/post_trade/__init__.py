"""Changing booked trades. Start at `handlers`, the table of instructions, and at `recording`, which follows it."""

"""Changing booked trades: amendments, terminations, novations, exercises and their reversal."""

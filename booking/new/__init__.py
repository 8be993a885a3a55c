"""Booking new trades."""

"""Signing closes off, the open period, and withdrawing a close."""

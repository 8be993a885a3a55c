"""Applying the events of FpML messages to the store."""

"""Firing the lifecycle events that are due."""

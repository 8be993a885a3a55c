"""Handing pure work to other processes."""

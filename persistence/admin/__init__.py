"""Backing up, upgrading and verifying a store."""

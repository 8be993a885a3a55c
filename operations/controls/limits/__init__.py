"""Whom the store may deal with, and how much: approved counterparties, and limits by book and counterparty."""

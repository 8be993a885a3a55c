"""Caps, floors, collars and digitals."""

"""The middle office's work after a close."""

"""The pages of a close and its reports."""

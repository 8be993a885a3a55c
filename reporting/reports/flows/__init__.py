"""The reports on cash: every flow, the ladder and net payments."""

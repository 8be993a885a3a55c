"""The booking rules of interest legs and single payments."""

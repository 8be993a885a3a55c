"""An FpML swap stream as an interest leg."""

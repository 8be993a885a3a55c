"""What all of the FpML reader is written with."""

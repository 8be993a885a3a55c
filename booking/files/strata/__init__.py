"""Reading OpenGamma Strata's trade CSV."""

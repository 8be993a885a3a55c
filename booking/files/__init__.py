"""Trade files: tables, JSON, OpenGamma Strata's CSV and FpML. Also templates, exports and amendments in bulk."""

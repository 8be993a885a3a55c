"""The reports, which `catalogue` lists. Each is a module whose `run` takes a request and the report's options."""

"""Work that outlasts a request. `runner` is the one mechanism, and closes and the report cache use it."""

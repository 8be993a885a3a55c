"""The LIBOR market model, and its fit to caplets."""

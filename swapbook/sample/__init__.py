"""The demo's sample book and its synthetic market."""

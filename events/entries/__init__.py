"""The entries that people, files, the close and the server write."""

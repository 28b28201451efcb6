"""The tests by name, and running many of them on one fit or series."""

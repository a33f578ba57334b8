"""A tree of .sic files and copies: making it, checking it and restoring it."""

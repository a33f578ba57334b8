"""The gallery of a folder: what it lists, what it makes of each entry, and its server."""

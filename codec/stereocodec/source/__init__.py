"""The way of one source: from its picture files to a .sic file, and back."""

"""A run over many files: where its work is done, and what became of each file."""

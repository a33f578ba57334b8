"""Web pages that show pairs: a self-contained one for a file, and a gallery for a folder."""

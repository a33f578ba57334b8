"""The schemes of the papers, which share the embedded coder."""

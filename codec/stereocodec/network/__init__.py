"""Neural networks in exact integers, and the files that hold their weights."""

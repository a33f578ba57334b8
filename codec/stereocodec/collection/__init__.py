"""Whole trees: finding their pairs, spreading the work, and keeping archives."""

"""Showing what was measured: tables, plots, and the folder that `bench` writes."""

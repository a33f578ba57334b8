"""The ways in which one file holds two views."""

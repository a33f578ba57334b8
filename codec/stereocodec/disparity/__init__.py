"""Disparity maps: finding, coding and applying them."""

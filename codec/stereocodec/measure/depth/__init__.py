"""Judging a decoded pair by the disparities that a stereo matcher finds in it."""

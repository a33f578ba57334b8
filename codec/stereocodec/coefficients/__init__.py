"""Coders of wavelet coefficients."""

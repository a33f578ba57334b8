"""Colour and wavelet transforms, in integers."""

"""The learned coder: networks predict each wavelet coefficient, and filter the result."""

"""The models that code the coefficients of a JPEG."""

"""All of a source that is not the coefficients of its views."""

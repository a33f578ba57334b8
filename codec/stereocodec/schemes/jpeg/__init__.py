"""Camera originals: JPEG files, stored so that they come back byte for byte."""

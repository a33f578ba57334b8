"""The .sic file format: bytes in, symbols out."""

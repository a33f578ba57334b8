"""What only an encoder computes. None of it is part of the format."""

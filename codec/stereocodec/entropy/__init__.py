"""The range coder: `symbols` for kernels, and `coder` for whole arrays at a time."""

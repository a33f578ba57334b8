"""A stereo image codec: two views in, one small file out."""

"""Makes the shipped models from a folder of pictures. Not installed."""

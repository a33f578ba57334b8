"""What a user can ask of a benchmark. Light enough for `--help` to import."""

QUALITIES = (20.0, 35.0, 50.0, 65.0, 80.0)
"""From about 29 to 41 dB, where the peers' curves lie too."""

PEER_NAMES = ("jpeg", "jpeg2000", "jxl", "avif", "hevc", "av1", "png")

"""What a user can ask of a benchmark. Light enough for `--help` to import."""

QUALITIES = {
    "psnr": (20.0, 35.0, 50.0, 65.0, 80.0),  # from about 29 to 41 dB
    "perceptual": (40.0, 55.0, 68.0, 80.0, 90.0),  # about the SSIMULACRA 2 scores
    "depth": (40.0, 55.0, 70.0, 85.0, 100.0),  # its files are smaller at one quality
}
"""For each tuning, those whose points lie where the peers' curves do."""

PEER_NAMES = ("jpeg", "jpeg2000", "jxl", "avif", "hevc", "av1", "png", "lepton")

RACED_PEERS = ("jpeg2000", "hevc")
"""Those that `speed` times."""

NO_TRUTH = "none"
"""In place of a pattern for the true disparities: judge depth by the uncoded views' match."""


def peers_tuning(tune: str | None) -> str:
    """That of the peers which one of our tunings meets. No peer has a tuning for depth."""
    return "perceptual" if tune == "perceptual" else "psnr"

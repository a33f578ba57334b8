"""The papers' claims, measured. Each part is a module with `run(material) -> Findings`."""

PARTS = ("table1", "r", "jdblmo", "dispersion", "dense", "interpolation", "entropy", "files")

MULTIVIEW_PARTS = ("table1", "interpolation")
"""These need scenes of several views."""

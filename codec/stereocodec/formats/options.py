"""The choices that reading and writing offer. Imports nothing, so that `--help` stays quick."""

READ_LAYOUTS = ("lr", "rl", "tb", "bt", "lr-half", "rl-half", "tb-half", "bt-half")
"""Where the left view and then the right view lie in one picture; "-half" if they are squeezed."""

WRITE_LAYOUTS = (*READ_LAYOUTS, "anaglyph")

DEFAULT_QUALITY = 95
"""For output formats that lose detail: high, because the pair has been through one codec."""

"""The embedded coder: wavelet coefficients, bit plane by bit plane.

`subbands` lays the coefficients out, `bitplanes` walks through them, `contexts` describes each
binary decision by what is already known, and `model` turns that into a probability. `layers` cuts
the stream into sections, and `stream` codes a whole view at one quantiser step.
"""

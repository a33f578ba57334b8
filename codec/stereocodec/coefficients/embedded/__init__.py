"""The embedded coder: wavelet coefficients, bit plane by bit plane.

`subbands` lays the coefficients out, `bitplanes` walks through them, `contexts` describes each
binary decision by what is already known, and `model` turns that into a probability.

`stream` codes a whole view at one step of the `quantiser`. For a stream that may end anywhere,
`schedule` orders the bit planes, `layers` codes them into sections and `cutting` shortens those.
"""

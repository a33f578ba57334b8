"""Measuring the codec: peers, metrics, Bjøntegaard differences, speed and reports."""

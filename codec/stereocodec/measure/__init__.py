"""Measuring the codec: quality, peers, Bjøntegaard differences, plots and reports."""

"""Whole pairs and whole files: what lies between the public functions and a scheme."""

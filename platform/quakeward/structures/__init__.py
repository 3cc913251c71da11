"""Accelerograms, concrete sections, hinge laws, and the solver of planar frames. Units are SI throughout."""

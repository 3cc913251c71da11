"""Fragility: intensity in, probabilities of damage states out. One module per method."""

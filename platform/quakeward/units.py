"""Physical constants shared by the readers and the science."""

GAL_PER_G = 980.665
MPS2_PER_G = GAL_PER_G / 100
EARTH_RADIUS_KM = 6371.0

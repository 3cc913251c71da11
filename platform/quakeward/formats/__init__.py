"""Files in and out. Units and encodings are settled here and nowhere else."""

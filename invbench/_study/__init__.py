"""The M3 study of arXiv 2308.13118, repeated with the reference models."""

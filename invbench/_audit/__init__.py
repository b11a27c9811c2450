"""A black-box test of whether a forecaster sees the future."""

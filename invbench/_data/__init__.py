"""Demand, data sets and the readers of files."""

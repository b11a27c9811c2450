"""Correcting any rolling forecasts so that they cost less."""

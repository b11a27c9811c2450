"""Showing arrays and text to a person: short reprs, small tables and plots."""

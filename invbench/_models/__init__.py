"""Forecasters. Each sees past demand and nothing else."""

"""Demand and forecasts in, a scorecard out."""

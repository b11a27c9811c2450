"""Demand and forecasts, each checked once, when it is made."""

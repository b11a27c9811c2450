"""Levels that are learnt from the past cost of base forecasts: the core of `adapt` and `auto`."""

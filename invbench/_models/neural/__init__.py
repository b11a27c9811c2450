"""Networks that are trained on an objective: one for each series, or one for all."""

"""The inventory system: policy, costs, metrics and the backends. Knows only arrays."""

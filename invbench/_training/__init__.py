"""The roll-forward loop, and all that trains a model inside it."""

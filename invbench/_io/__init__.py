"""Reading what users keep: arrays and tables."""

"""A scorecard as a page for a planner."""

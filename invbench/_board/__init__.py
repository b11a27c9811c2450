"""The leaderboard: entries, their ranking, and the steps that the workflows run."""

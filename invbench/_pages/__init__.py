"""What the leaderboard and the report share: standings, and one page that holds all it needs."""

"""The parts of gallery/leaderboard.md."""

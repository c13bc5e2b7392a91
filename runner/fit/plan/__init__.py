"""The tests that a good fit needs: as a plan for a cycler, and run on a simulated cell."""

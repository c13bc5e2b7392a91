"""The files of log formats: those that are shipped, which lie here, and the user's own."""

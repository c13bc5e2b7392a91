"""From a file to its sections, each entry with its place."""

"""The shipped diagrams, their parts, and fitted cells."""

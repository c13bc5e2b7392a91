"""Where current comes from. A source puts out its mean over the interval that just ended."""

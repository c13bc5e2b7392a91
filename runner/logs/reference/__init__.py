"""The reference SOC, counted from a point at which the SOC is known."""

"""Kalman and particle filters over any model, and on-line identification."""

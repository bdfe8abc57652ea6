"""Fitting a compact transistor model and its RF network to any mix of measurements."""

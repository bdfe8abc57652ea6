"""Checks on the data before any fit. Every model's measurements pass through them."""

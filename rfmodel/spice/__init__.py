"""Reads SPICE: numbers, expressions, statements and libraries."""

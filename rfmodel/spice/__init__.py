"""Reads SPICE: numbers, expressions, statements and libraries. It agrees with ngspice, or refuses."""

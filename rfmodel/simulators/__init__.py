"""ngspice, VACASK and PySpice: run a deck and return arrays. Nothing here knows of a card."""

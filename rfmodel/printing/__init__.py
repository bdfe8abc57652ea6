"""Circuits as text: dialects, names, formulas and templates. Nothing here knows of a card."""

"""What the kinds of card share in a library: its sections, its targets, and mismatch."""

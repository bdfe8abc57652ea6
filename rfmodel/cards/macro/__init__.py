"""The macro card: a compact transistor inside an RF network."""

"""The linear card: the equivalent circuit, with the bias as parameters."""

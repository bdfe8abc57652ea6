"""What the linear and the macro card share: a fitted circuit, its devices, and ``model.json``."""

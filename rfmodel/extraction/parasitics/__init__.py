"""Further elements that real devices need, and the one mechanism that decides which to add."""

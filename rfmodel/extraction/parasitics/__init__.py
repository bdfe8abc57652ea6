"""Optional parasitics (a recipe's ``extras``): their networks, and the one mechanism that decides which to add."""

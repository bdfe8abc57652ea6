"""`rfmodel library`: cards with corners and mismatch, in one file for a designer."""

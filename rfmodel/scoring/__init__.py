"""The errors of any model against measurements, their limits, and the verdict."""

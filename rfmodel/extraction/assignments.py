"""Moved to `rfmodel.spice.parameters`."""

from rfmodel.spice.parameters import assigned_numbers

__all__ = ["assigned_numbers"]

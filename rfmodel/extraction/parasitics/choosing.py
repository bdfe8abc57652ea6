"""The selection under its earlier names."""

from rfmodel.extraction.parasitics.selection import Offer
from rfmodel.extraction.parasitics.selection import with_parasitics as with_extras

__all__ = ["Offer", "with_extras"]

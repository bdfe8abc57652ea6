"""The catalogue under its earlier name."""

from rfmodel.extraction.parasitics.catalogue import *  # noqa: F403

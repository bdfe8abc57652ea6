"""Notices as Python warnings."""

import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING

from rfmodel.messages import Notice

if TYPE_CHECKING:
    pass


class ModelWarning(UserWarning):
    """A result may be wrong or incomplete."""


def warn(notices: Iterable[Notice]) -> None:
    """For the caller of the function that calls this."""
    for notice in notices:
        if notice.warning:
            warnings.warn(notice.text, ModelWarning, stacklevel=3)

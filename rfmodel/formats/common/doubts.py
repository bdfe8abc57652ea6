"""The former name of `implausible`, until its last user has moved."""

from rfmodel.formats.common.implausible import unmeasured

__all__ = ["unmeasured"]

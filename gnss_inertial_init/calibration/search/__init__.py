"""Units, axes and clock offsets, found with no guess."""

from .verdict import Search, Verdict

__all__ = ["Search", "Verdict"]

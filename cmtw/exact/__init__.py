"""Proofs: labeling, and branch, cut and price on top of it."""

from cmtw.exact.tree import prove

__all__ = ["prove"]

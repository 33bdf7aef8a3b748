"""Blocks in their places: a single file in a host library, or the package that a spec describes."""

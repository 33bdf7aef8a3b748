"""Turn a linear system into a Modelica block, and verify it."""

__version__ = "0.1.0"

"""The checks of a block diagram."""

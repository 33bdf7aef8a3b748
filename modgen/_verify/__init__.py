"""Simulate a block's text, and hold the result against the reference."""

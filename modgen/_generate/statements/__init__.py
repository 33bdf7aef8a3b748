"""A block as typed statements. Everything is decided here, and the templates only write."""

"""Generate a block diagram. Each part is built as a block of its own would be, and then joined."""

"""What people and other programs read: summaries, tables, plots and reports."""

"""Read a block diagram: its statements, the values of their right sides, and its netlist."""

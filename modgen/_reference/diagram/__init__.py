"""The reference of a block diagram, which shares only its netlist with the generator."""

"""A system as nodes that named signals join. The generator, the poles and the analysis read it."""

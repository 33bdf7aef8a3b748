"""Turn the equations, limits and starts of a block into statements."""

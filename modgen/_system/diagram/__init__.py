"""What a block diagram holds besides its linear parts: named signals and static nodes."""

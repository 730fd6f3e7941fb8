"""Count failures into Sinter's CSV."""

"""Price histories: fitting models to them, and replaying their moves."""

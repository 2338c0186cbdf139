"""A book's positions: one table, and the steps that read and check it."""

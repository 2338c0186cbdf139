"""One module for each format. Each takes a `Report`, and returns or writes it in that format."""

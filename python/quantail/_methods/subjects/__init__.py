"""The interface through which every method reaches a loss, with one adapter for each kind."""

"""Multilevel estimation, for a loss that is itself a mean."""

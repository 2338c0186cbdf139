"""The change in risk between two books."""

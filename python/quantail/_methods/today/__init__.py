"""Questions that need no simulation: values, Greeks and stress tests."""

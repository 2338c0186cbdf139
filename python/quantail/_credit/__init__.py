"""Loan books."""

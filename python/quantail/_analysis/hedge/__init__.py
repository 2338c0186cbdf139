"""The hedge with the least CVaR."""

"""Finds the temperatures in a network of conductances, by conjugate gradients and aggregation multigrid."""

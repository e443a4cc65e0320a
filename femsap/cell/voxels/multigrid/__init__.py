"""Finds the temperatures in a network of conductances, by conjugate gradients and aggregation multigrid.

It is made for scans: the finest level is a grid with no list of edges, and the sweeps run on all cores. Its levels
hold only for the conductances that they were built from. A body's keep changing, so it uses `kernels.multigrid`.
"""

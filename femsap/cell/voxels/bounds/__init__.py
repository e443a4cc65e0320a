"""Bounds on the Π of a grid: from above by a continuous temperature, from below by a conserved flux.

Each field comes from a network with the 7-point stencil, and its energy is then integrated exactly. So the bounds hold
however early the iteration stops.
"""

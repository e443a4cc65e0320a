"""The figure of a cell: its regions and its correctors, on a mesh or on slices of a scan."""

from .meshed import plot_cell
from .scan import plot_scan

__all__ = ["plot_cell", "plot_scan"]

"""Π by finite differences, as a check on the finite elements."""

from .solver import solve_differences

__all__ = ["solve_differences"]

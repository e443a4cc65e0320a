"""One implicit step of heat conduction, along a chain of nodes or through a network of them."""

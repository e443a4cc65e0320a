"""The FE² loop between the stem and its cells. It knows no cell physics, files or case keys."""

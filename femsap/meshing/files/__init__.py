"""Reads mesh files of every format into a `RawMesh`."""

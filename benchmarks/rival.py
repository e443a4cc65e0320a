"""The same cells by NGSolve, on one thread, meshing included. It is needed for this benchmark only."""

import ngsolve as ng
import numpy as np
from netgen import geom2d, occ

ng.SetNumThreads(1)
ng.ngsglobals.msg_level = 0


def _tensor(meshed, order):
    mesh, dim = ng.Mesh(meshed), meshed.dim
    mesh.Curve(order)
    space = ng.Periodic(ng.H1(mesh, order=order))
    u, v = space.TnT()
    stiffness = ng.BilinearForm((ng.grad(u) * ng.grad(v) + 1e-10 * u * v) * ng.dx, symmetric=True).Assemble()
    inverse = stiffness.mat.Inverse(space.FreeDofs(), inverse="sparsecholesky")
    loads = [ng.LinearForm(ng.grad(v)[k] * ng.dx).Assemble().vec for k in range(dim)]
    solutions = [(inverse * load).Evaluate() for load in loads]
    volume = ng.Integrate(1, mesh, order=2 * order)
    return volume * np.eye(dim) - [[ng.InnerProduct(load, solution) for load in loads] for solution in solutions]


def holes(circles, order, size):
    """Each is a center and a radius, within the unit square."""
    plane = geom2d.SplineGeometry()
    a, b, c, d = (plane.AppendPoint(*corner) for corner in [(0, 0), (1, 0), (1, 1), (0, 1)])
    bottom, right = plane.Append(["line", a, b]), plane.Append(["line", b, c])
    plane.Append(["line", d, c], leftdomain=0, rightdomain=1, copy=bottom)
    plane.Append(["line", a, d], leftdomain=0, rightdomain=1, copy=right)
    for center, radius in circles:
        plane.AddCircle(center, radius, leftdomain=0, rightdomain=1)
    return _tensor(plane.GenerateMesh(maxh=size), order)


def pores(spheres, order, size):
    shape = occ.Box((0, 0, 0), (1, 1, 1))
    for center, radius in spheres:
        shape -= occ.Sphere(center, radius)
    for name, axis in zip("xyz", (occ.X, occ.Y, occ.Z), strict=True):
        shape.faces.Min(axis).Identify(shape.faces.Max(axis), name, occ.IdentificationType.PERIODIC)
    return _tensor(occ.OCCGeometry(shape).GenerateMesh(maxh=size, parallel_meshing=False), order)

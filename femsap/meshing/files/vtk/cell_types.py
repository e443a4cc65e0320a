"""VTK's numbers for the types of cells, and what each is read as."""

PIXEL, VOXEL = 8, 11
POLYDATA_TYPES = (2, 4, 7, 6)  # of vertices, lines, polygons and strips, in the order that cell data follows
LINE_TYPES = (3, 4, 21, 35, 68, 75)
LOWER_TYPES = (0, 1, 2, 60, *LINE_TYPES)  # of empty cells, vertices and lines
# meshio's name for a cell, by its VTK type and its number of nodes. Types 69 to 73 are Lagrange's, of any order.
PLANE = {
    "triangle": [(5, 3), (6, 3), (7, 3), (69, 3)],
    "quad": [(9, 4), (PIXEL, 4), (6, 4), (7, 4), (70, 4)],
    "triangle6": [(22, 6), (34, 7), (69, 6), (69, 7)],
    "quad8": [(23, 8)],
    "quad9": [(28, 9), (70, 9)],
}
SOLID = {
    "tetra": [(10, 4), (71, 4)],
    "hexahedron": [(12, 8), (VOXEL, 8), (72, 8)],
    "wedge": [(13, 6), (73, 6)],
    "pyramid": [(14, 5)],
    "tetra10": [(24, 10), (71, 10)],
    "hexahedron20": [(25, 20)],
    "wedge15": [(26, 15)],
    "hexahedron27": [(29, 27)],
}
FACE_TYPES = tuple(kind for kinds in PLANE.values() for kind, _ in kinds)
PLANE_TYPES = (*FACE_TYPES, 30, 36, 61, 62, 63, 76, 77)  # with those that are not read
OTHER_NAMES = {6: "triangle strip", 7: "polygon", 27: "quadratic pyramid", 32: "biquadratic wedge", 42: "polyhedron"}
OTHER_NAMES |= dict.fromkeys(range(69, 75), "Lagrange cell") | dict.fromkeys(range(76, 82), "Bézier cell")
# The nodes to take, where they are not all, in their order. A triangle's seventh node does not change its outline.
NODE_ORDERS = {(PIXEL, 4): [0, 1, 3, 2], (6, 4): [0, 1, 3, 2], (VOXEL, 8): [0, 1, 3, 2, 4, 5, 7, 6]}
NODE_ORDERS |= {(34, 7): [*range(6)], (69, 7): [*range(6)]}

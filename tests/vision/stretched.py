"""A tensile strip with two notches, stretched by finite elements and then drawn.

A quarter is solved in plane stress, with the neo-Hookean energy (F:F + 1/J² - 3) / 2.
"""

import cv2
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

_COFACTOR = np.array([[0, 0, 0, 1], [0, 0, -1, 0], [0, -1, 0, 0], [1, 0, 0, 0]], float)
_FINE = 4  # subpixels


def stretched_outline(width, height, notch, stretch):
    """Return the quarter's outline, with the specimen's centre at (0, 0), and its tip's x."""
    grading = np.linspace(0, 1, 15) ** 2
    tip = width / 2 - notch
    x = np.concatenate([tip * (1 - grading[:0:-1]), tip + notch * grading])
    y = height / 2 * np.linspace(0, 1, 29) ** 2
    nodes = np.stack(np.meshgrid(x, y), -1).reshape(-1, 2)
    index = np.arange(len(nodes)).reshape(len(y), len(x))
    a, b, c, d = (
        part.ravel() for part in (index[:-1, :-1], index[:-1, 1:], index[1:, 1:], index[1:, :-1])
    )
    triangles = np.vstack([np.column_stack([a, b, c]), np.column_stack([a, c, d])])
    held = np.zeros(nodes.shape, bool)
    held[index[:, 0], 0] = held[index[0, :15], 1] = held[index[-1]] = True
    moved = _solve(nodes, triangles, ~held.ravel(), stretch)
    return moved[np.concatenate([index[0], index[:, -1], index[-1, ::-1]])], moved[index[0, 14], 0]


def _solve(nodes, triangles, free, stretch):
    sides = nodes[triangles[:, 1:]] - nodes[triangles[:, :1]]
    areas = np.linalg.det(sides) / 2
    slopes = np.linalg.inv(sides) @ [[-1, 1, 0], [-1, 0, 1]]
    to_gradient = np.einsum("ik,ejn->eijnk", np.eye(2), slopes).reshape(-1, 4, 6)
    places = (2 * triangles[..., None] + [0, 1]).reshape(-1, 6)
    pairs = np.repeat(places, 6, 1).ravel(), np.tile(places, 6).ravel()
    moved = nodes.copy()
    steps = round(20 * np.log(stretch)) + 1
    for _ in range(steps):
        moved[:, 1] *= stretch ** (1 / steps)
        for _ in range(20):
            gradient = np.einsum("eij,ej->ei", to_gradient, moved.ravel()[places])
            cofactor = gradient @ _COFACTOR
            volume = (gradient * cofactor).sum(1)[:, None, None] / 2
            stress = gradient - cofactor / volume[:, 0] ** 3
            tangent = np.eye(4) + 3 * cofactor[..., None] * cofactor[:, None] / volume**4
            tangent = (tangent - _COFACTOR / volume**3) * areas[:, None, None]
            forces = np.einsum("eij,ei,e->ej", to_gradient, stress, areas)
            blocks = to_gradient.swapaxes(1, 2) @ tangent @ to_gradient
            stiffness = sparse.coo_array((blocks.ravel(), pairs)).tocsc()[free][:, free]
            change = spsolve(stiffness, np.bincount(places.ravel(), forces.ravel())[free])
            moved.ravel()[free] -= change
            if abs(change).max() < 0.01:
                break
        else:
            raise ArithmeticError("the strip finds no equilibrium")
    return moved


def draw(outline, size):
    """Return a back-lit picture of all four quarters."""
    quarter = np.zeros((size[1] * _FINE // 2, size[0] * _FINE // 2), np.uint8)
    points = ((outline * _FINE - 0.5) * 16).round().astype(np.int32)
    cv2.fillPoly(quarter, [points], 255, shift=4)
    half = np.hstack([quarter[:, ::-1], quarter])
    rubber = cv2.resize(np.vstack([half[::-1], half]), size, interpolation=cv2.INTER_AREA) / 255
    noise = np.random.default_rng(0).normal(0, 1.5, rubber.shape)
    return (230 - 200 * cv2.GaussianBlur(rubber, (0, 0), 0.8) + noise).round().astype(np.uint8)

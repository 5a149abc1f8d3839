"""Planar graphs with as many edges as can be, which are harder to colour than `planar:N`."""

import itertools

import numpy as np


def triangulation(count, seed, flips=0):
    """Each vertex splits a random face, which leaves one four-colouring; flips then mix edges."""
    rng, faces = np.random.default_rng(seed), [(0, 1, 2)] * 2
    for vertex in range(3, count):
        sides = itertools.combinations(faces.pop(rng.integers(len(faces))), 2)
        faces += [(*side, vertex) for side in sides]
    edges = sorted({side for face in faces for side in itertools.combinations(face, 2)})
    for k in rng.integers(len(edges), size=flips):
        beside = [face for face in faces if set(edges[k]) <= set(face)]
        across = tuple(sorted({*beside[0], *beside[1]} - set(edges[k])))
        if len(across) == 2 and across not in edges:
            faces = [face for face in faces if face not in beside]
            faces += [(end, *across) for end in edges[k]]
            edges[k] = across
    return edges

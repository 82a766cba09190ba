"""Writes a quarter of a layered plate as CalculiX input. Lengths are in um, moduli in MPa."""

import itertools
import json
import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

HALF_SIDE = 1400.0
CELLS = 14  # along a half side
DIE_HALF_SIDE = 600.0  # the traces fan out beyond this
PAD_PITCH = 200.0
TRACE_PITCH = 100.0


class Material(NamedTuple):
    modulus: float
    poisson: float
    expansion: float  # per kelvin


class Layer(NamedTuple):
    thickness: float
    material_at: Callable[[float, float], Material]


COPPER = Material(117_000, 0.34, 17e-6)
PREPREG = Material(24_000, 0.2, 11e-6)
RESIST = Material(3_000, 0.35, 55e-6)
AIR = Material(0, 0.35, 0)


def mixture(part: Material, share: float, rest: Material) -> Material:
    """A pattern that is finer than the mesh, as one material (Voigt's and Turner's rules)."""
    first, second = share * part.modulus, (1 - share) * rest.modulus
    return Material(
        first + second,
        share * part.poisson + (1 - share) * rest.poisson,
        (first * part.expansion + second * rest.expansion) / (first + second),
    )


def substrate(design: dict[str, float]) -> list[Layer]:
    """The five layers, from the bottom."""
    openings = mixture(AIR, math.pi / 4 * (design["opening"] / PAD_PITCH) ** 2, RESIST)
    pads = mixture(COPPER, math.pi / 4 * (design["pad"] / PAD_PITCH) ** 2, RESIST)
    covered = design["trace_width"] * design["trace_length"] / TRACE_PITCH**2
    traces = mixture(COPPER, covered, PREPREG)
    return [
        Layer(design["bottom_resist"], lambda x, y: openings),
        Layer(design["bottom_copper"], lambda x, y: pads),
        Layer(design["prepreg"], lambda x, y: PREPREG),
        Layer(design["top_copper"], lambda x, y: traces if max(x, y) > DIE_HALF_SIDE else PREPREG),
        Layer(design["top_resist"], lambda x, y: RESIST),
    ]


def node(i: int, j: int, level: int) -> int:
    return 1 + i + (CELLS + 1) * (j + (CELLS + 1) * level)


def cards(layers: list[Layer]) -> Iterator[str]:
    size = HALF_SIDE / CELLS
    heights = [0.0, *itertools.accumulate(layer.thickness for layer in layers)]
    points = list(itertools.product(range(CELLS + 1), range(CELLS + 1), range(len(heights))))
    yield "*NODE, NSET=EVERY"
    yield from (
        f"{node(i, j, k)}, {i * size:g}, {j * size:g}, {heights[k]:.9g}" for i, j, k in points
    )
    node_sets = {
        "XPLANE": [point for point in points if point[0] == 0],
        "YPLANE": [point for point in points if point[1] == 0],
        "CENTER": [(0, 0, 0)],
        "BOTTOM": [point for point in points if point[2] == 0],
    }
    for name, members in node_sets.items():
        yield f"*NSET, NSET={name}"
        yield from (str(node(*point)) for point in members)

    bricks: dict[Material, list[str]] = {}
    for i, j, k in itertools.product(range(CELLS), range(CELLS), range(len(layers))):
        square = [(i, j), (i + 1, j), (i + 1, j + 1), (i, j + 1)]
        corners = [node(*corner, level) for level in (k, k + 1) for corner in square]
        material = layers[k].material_at((i + 0.5) * size, (j + 0.5) * size)
        bricks.setdefault(material, []).append(", ".join(map(str, [node(i, j, k), *corners])))
    for number, (material, lines) in enumerate(bricks.items()):
        yield f"*ELEMENT, TYPE=C3D8I, ELSET=PART{number}"  # plain bricks are too stiff in bending
        yield from lines
        yield f"*MATERIAL, NAME=MATERIAL{number}"
        yield f"*ELASTIC\n{material.modulus:.9g}, {material.poisson:.9g}"
        yield f"*EXPANSION\n{material.expansion:.9g}"
        yield f"*SOLID SECTION, ELSET=PART{number}, MATERIAL=MATERIAL{number}"


if __name__ == "__main__":
    print("\n".join(cards(substrate(json.loads(Path("inputs.json").read_text())))))

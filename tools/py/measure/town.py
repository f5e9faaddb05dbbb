"""A grid of furnished rooms, with a lamp in each and a doorway in every wall, as a glTF file. Units are metres."""

import base64
import itertools
import json
import random
import struct
from typing import Any

Point = tuple[float, float, float]
# Its least and its greatest corner.
Box = tuple[Point, Point]
# Where it stands in the first room, and its scale.
Crate = tuple[Point, Point]

ROOMS_ACROSS = 8
ROOM_WIDTH = 5.0
CRATE: Box = ((-0.4, 0, -0.4), (0.4, 1.1, 0.4))
CRATES: list[Crate] = [((0, 0, -0.6), (1, 1, 1))]
EDITS: dict[str, list[Crate]] = {
    "The crate is moved": [((-0.9, 0, 0.9), (1, 1, 1))],
    "A second is added": [*CRATES, ((-1.1, 0, 0.8), (1.3, 1.5, 1))],
}
FIRST_ROOM = ("--eye=1.9,1.9,-1.9", "--target=-0.6,0.3,0.4", "--fov=70")

FLOAT = 5126


def room() -> list[Box]:
    floor_and_ceiling: list[Box] = [((-2.5, -0.2, -2.5), (2.5, 0, 2.5)), ((-2.5, 3, -2.5), (2.5, 3.2, 2.5))]
    table: list[Box] = [((0.6, 0.7, 0.6), (1.8, 0.76, 1.4)), ((1.1, 0, 0.9), (1.3, 0.7, 1.1))]
    cupboard: Box = ((-2.3, 0, -2.3), (-1.2, 2, -1.8))
    walls: list[Box] = []
    # Each wall is a block on either side of its doorway, and one above it.
    for near, far in ((2.4, 2.5), (-2.5, -2.4)):
        for left, right, bottom in ((-2.5, -0.5, 0.0), (0.5, 2.5, 0.0), (-0.5, 0.5, 2.1)):
            walls.append(((left, bottom, near), (right, 3, far)))
            walls.append(((near, bottom, left), (far, 3, right)))
    return [*floor_and_ceiling, *table, cupboard, *walls]


def corners_of_triangles(box: Box) -> list[list[float]]:
    """Three for each of its twelve triangles, which face outwards."""
    corners = []
    for axis, end in itertools.product(range(3), range(2)):
        square = [(0, 0), (1, 0), (1, 1), (0, 0), (1, 1), (0, 1)]
        for along, across in square if end == 1 else reversed(square):
            ends = {axis: end, (axis + 1) % 3: along, (axis + 2) % 3: across}
            corners.append([box[ends[own]][own] for own in range(3)])
    return corners


def add_mesh(document: dict[str, Any], boxes: list[Box], color: Point) -> int:
    """Each mesh has one buffer, view, accessor and material, which all have its index."""
    corners = [corner for box in boxes for corner in corners_of_triangles(box)]
    data = b"".join(struct.pack("<3f", *corner) for corner in corners)
    index = len(document.get("meshes", []))
    bounds = {"min": list(map(min, *corners)), "max": list(map(max, *corners))}
    uri = "data:application/octet-stream;base64," + base64.b64encode(data).decode()
    entries = {
        "buffers": {"uri": uri, "byteLength": len(data)},
        "bufferViews": {"buffer": index, "byteLength": len(data)},
        "accessors": {"bufferView": index, "componentType": FLOAT, "type": "VEC3", "count": len(corners), **bounds},
        "materials": {"pbrMetallicRoughness": {"baseColorFactor": [*color, 1], "metallicFactor": 0}},
        "meshes": {"primitives": [{"attributes": {"POSITION": index}, "material": index}]},
    }
    for kind, entry in entries.items():
        document.setdefault(kind, []).append(entry)
    return index


def gltf(crates: list[Crate]) -> str:
    lamp = {"type": "point", "intensity": 10, "range": 8}
    document: dict[str, Any] = {
        "asset": {"version": "2.0"},
        "extensionsUsed": ["KHR_lights_punctual"],
        "extensions": {"KHR_lights_punctual": {"lights": [lamp]}},
    }
    room_mesh = add_mesh(document, room(), (0.7, 0.7, 0.7))
    crate_mesh = add_mesh(document, [CRATE], (0.8, 0.15, 0.1))
    between = random.Random(2).uniform
    nodes: list[dict[str, Any]] = []
    for row, column in itertools.product(range(ROOMS_ACROSS), repeat=2):
        x = ROOM_WIDTH * column
        z = ROOM_WIDTH * row
        lamp_place = [x + between(-1.5, 1.5), between(2.2, 2.8), z + between(-1.5, 1.5)]
        nodes.append({"name": f"room {row} {column}", "mesh": room_mesh, "translation": [x, 0, z]})
        nodes.append({"translation": lamp_place, "extensions": {"KHR_lights_punctual": {"light": 0}}})
    for number, (place, scale) in enumerate(crates):
        nodes.append({"name": f"crate {number}", "mesh": crate_mesh, "translation": place, "scale": scale})
    return json.dumps({**document, "nodes": nodes, "scenes": [{"nodes": list(range(len(nodes)))}]})

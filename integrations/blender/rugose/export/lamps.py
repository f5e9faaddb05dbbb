"""Blender's lamps as tables of a scene file, as bright as Cycles draws them."""

import math
from typing import Any

import bpy
from mathutils import Color, Vector

from .parcel import Keys, Parcel

# A spot's profile has so many steps from its axis to its rim.
PROFILE_STEPS = 64


def tables(parcel: Parcel, is_for_preview: bool) -> list[Keys]:
    found = []
    for instance in bpy.context.evaluated_depsgraph_get().object_instances:
        if instance.object.type == "LIGHT":
            keys = _table(instance.object, instance.matrix_world.copy(), parcel)
            if is_for_preview and keys["mode"] != "live":
                keys["mode"] = "baked"
            found.append(keys)
    return found


def _table(lamp: Any, matrix: Any, parcel: Parcel) -> Keys:
    light = lamp.data
    color = Color(light.color)
    if light.use_temperature:
        color = Color([own * tint for own, tint in zip(color, light.temperature_color, strict=True)])
    if light.energy < 0:
        parcel.warn(f'The lamp "{lamp.name}" is negative, and is left out.')
    if light.node_tree and any(node.type not in {"EMISSION", "OUTPUT_LIGHT"} for node in light.node_tree.nodes):
        parcel.warn(f'The nodes of the lamp "{lamp.name}" are left out.')

    keys: Keys = {"name": lamp.name, "color": list(color)}
    keys["mode"] = _mark(lamp, "rugose_mode").strip().lower() or "baked"
    keys["group"] = _mark(lamp, "rugose_group")
    if light.type != "POINT":
        keys["direction"] = _y_up(-matrix.col[2].xyz)
    power = max(light.energy, 0.0) * 2.0**light.exposure
    if light.type == "SUN":
        return keys | {"type": "directional", "intensity": power, "radius": math.degrees(light.angle) / 2}

    keys["position"] = _y_up(matrix.translation * parcel.metres_per_unit)
    if not light.normalize:
        power *= light.area(matrix_world=matrix)
    # Cycles' light falls with the square of the distance in Blender's units.
    power *= parcel.metres_per_unit**2
    if light.type == "AREA":
        if light.spread < math.pi - 1e-3:
            parcel.warn(f'The lamp "{lamp.name}" is baked with a spread of 180°.')
        return keys | _rectangle(light, matrix, parcel) | {"intensity": power / math.pi}
    keys |= {
        "type": "point",
        "intensity": power / (4 * math.pi),
        "radius": light.shadow_soft_size * parcel.metres_per_unit,
    }
    return keys | _beam(light, parcel) if light.type == "SPOT" else keys


def _mark(lamp: Any, key: str) -> str:
    """A custom property of the light or of its object, as Rugose reads those from glTF."""
    return str(lamp.original.data.get(key) or lamp.original.get(key) or "")


def _rectangle(light: Any, matrix: Any, parcel: Parcel) -> Keys:
    """A disc or an ellipse becomes the rectangle of its proportions and its area."""
    height = light.size_y if light.shape in {"RECTANGLE", "ELLIPSE"} else light.size
    factor = parcel.metres_per_unit * (math.sqrt(math.pi) / 2 if light.shape in {"DISK", "ELLIPSE"} else 1.0)
    sides = [light.size * matrix.col[0].xyz.length, height * matrix.col[1].xyz.length]
    return {"type": "area", "up": _y_up(matrix.col[1].xyz), "size": [max(factor * side, 1e-4) for side in sides]}


def _beam(light: Any, parcel: Parcel) -> Keys:
    """Blender's spot fades by a smooth step of the cosine, which glTF's cannot follow. So it goes as a profile."""
    rim = light.spot_size / 2
    blended = max(light.spot_blend * (1 - math.cos(rim)), 1e-9)
    angles = [rim * step / PROFILE_STEPS for step in range(PROFILE_STEPS + 1)]
    inward = [min((math.cos(angle) - math.cos(rim)) / blended, 1.0) for angle in angles]
    lines = [
        # One lamp of type C, with these vertical angles in a single plane.
        f"IESNA:LM-63-2002\nTILT=NONE\n1 -1 1 {len(angles)} 1 1 2 0 0 0\n1 1 0",
        " ".join(f"{math.degrees(angle):.5f}" for angle in angles),
        "0",
        " ".join(f"{t * t * (3 - 2 * t):.5f}" for t in inward),
    ]
    outer = min(math.degrees(rim), 90.0)
    profile = parcel.add("\n".join(lines).encode(), ".ies")
    return {"type": "spot", "inner_angle": 0.99 * outer, "outer_angle": outer, "profile": profile}


def _y_up(vector: Vector) -> list[float]:
    """Blender has Z up, and glTF has Y."""
    return [vector.x, vector.z, -vector.y]

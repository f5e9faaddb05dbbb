"""Builds the tutorial's level in Blender, and saves it as level.blend in the current folder.

Lengths are in metres. X points east, Y north and Z up.
"""

import math
from pathlib import Path
from typing import Any

import bpy
from mathutils import Vector

Triple = tuple[float, float, float]

# The arcade is the row of arches along the north side.
ARCH_MIDDLES = (-2.4, 0.0, 2.4)
PILLAR_MIDDLES = (-1.2, 1.2)
ARCADE_FRONT = 2.0
ARCADE_BACK = 2.4
ARCADE_HEIGHT = 3.6
ARCH_RADIUS = 0.95
ARCH_SEGMENTS = 12
PILLAR_HEIGHT = 2.0


def matte(name: str, color: Triple) -> Any:
    material = bpy.data.materials.new(name)
    inputs = material.node_tree.nodes["Principled BSDF"].inputs
    inputs["Base Color"].default_value = (*color, 1)
    inputs["Specular IOR Level"].default_value = 0
    return material


def glowing(name: str, color: Triple) -> Any:
    material = matte(name, (0, 0, 0))
    inputs = material.node_tree.nodes["Principled BSDF"].inputs
    inputs["Emission Color"].default_value = (*color, 1)
    inputs["Emission Strength"].default_value = 1
    return material


def add(name: str, data: Any, position: Triple = (0, 0, 0)) -> Any:
    made = bpy.data.objects.new(name, data)
    made.location = position
    bpy.context.scene.collection.objects.link(made)
    return made


def aim(thing: Any, target: Triple) -> None:
    thing.rotation_euler = (Vector(target) - thing.location).to_track_quat("-Z", "Y").to_euler()


def finish_primitive(name: str, material: Any) -> None:
    bpy.context.object.name = name
    bpy.context.object.data.materials.append(material)


def box(name: str, low: Triple, high: Triple, material: Any) -> None:
    bpy.ops.mesh.primitive_cube_add(size=1, location=(Vector(low) + Vector(high)) / 2)
    bpy.context.object.scale = Vector(high) - Vector(low)
    bpy.ops.object.transform_apply(location=False)
    finish_primitive(name, material)


def cone(name: str, foot: Triple, height: float, radii: tuple[float, float], material: Any) -> None:
    """`radii` are those of its foot and of its top."""
    middle = Vector(foot) + Vector((0, 0, height / 2))
    bpy.ops.mesh.primitive_cone_add(vertices=20, radius1=radii[0], radius2=radii[1], depth=height, location=middle)
    bpy.ops.object.shade_smooth_by_angle()
    finish_primitive(name, material)


def ball(name: str, middle: Triple, radius: float, material: Any) -> None:
    bpy.ops.mesh.primitive_uv_sphere_add(segments=20, ring_count=10, radius=radius, location=middle)
    bpy.ops.object.shade_smooth()
    finish_primitive(name, material)


def opening(middle: float) -> list[tuple[float, float]]:
    """The X and Z of an arch's corners, from its west foot to its east foot."""
    angles = [math.pi * step / ARCH_SEGMENTS for step in range(ARCH_SEGMENTS + 1)]
    curve = [(middle - ARCH_RADIUS * math.cos(at), PILLAR_HEIGHT + ARCH_RADIUS * math.sin(at)) for at in angles]
    return [(middle - ARCH_RADIUS, 0), *curve, (middle + ARCH_RADIUS, 0)]


def arcade(material: Any) -> None:
    """One outline, drawn out to the wall's thickness. Separate arches would show hairlines where they meet."""
    openings = [corner for middle in ARCH_MIDDLES for corner in opening(middle)]
    outline = [(-3.6, 0), *openings, (3.6, 0), (3.6, ARCADE_HEIGHT), (-3.6, ARCADE_HEIGHT)]

    corners = [(x, y, z) for y in (ARCADE_FRONT, ARCADE_BACK) for x, z in outline]
    front = list(range(len(outline)))
    back = [corner + len(outline) for corner in front]
    sides = [[front[at], front[at - 1], back[at - 1], back[at]] for at in range(len(outline))]
    mesh = bpy.data.meshes.new("Arcade")
    mesh.from_pydata(corners, [], [front, back[::-1], *sides])
    mesh.materials.append(material)
    add("Arcade", mesh)


def build_house() -> None:
    plaster = matte("Plaster", (0.8, 0.74, 0.63))
    red = matte("Red wash", (0.66, 0.2, 0.1))
    stone = matte("Stone", (0.58, 0.48, 0.36))
    blue = matte("Blue paint", (0.04, 0.22, 0.38))

    box("Floor", (-3.9, -5.0, -0.2), (3.9, 4.7, 0), stone)
    box("West wall", (-3.9, -5.0, 0), (-3.6, 4.7, ARCADE_HEIGHT), red)
    box("East wall", (3.6, -5.0, 0), (3.9, 4.7, ARCADE_HEIGHT), plaster)
    box("North wall", (-3.6, 4.4, 0), (3.6, 4.7, ARCADE_HEIGHT), plaster)
    box("Roof", (-4.0, 1.75, ARCADE_HEIGHT), (4.0, 4.8, 3.75), red)
    box("Door", (1.2, 4.32, 0), (2.4, 4.4, 2.3), blue)
    box("Bench", (-3.6, -1.4, 0), (-3.1, 0.6, 0.45), plaster)
    box("Shutter", (-3.6, -0.9, 1.4), (-3.54, 0.1, 2.7), blue)
    arcade(plaster)
    for x in PILLAR_MIDDLES:
        low = (x - 0.31, ARCADE_FRONT - 0.06, PILLAR_HEIGHT - 0.14)
        high = (x + 0.31, ARCADE_BACK + 0.06, PILLAR_HEIGHT)
        box("Capital", low, high, stone)


def plant_trees() -> None:
    clay = matte("Clay", (0.55, 0.2, 0.09))
    bark = matte("Bark", (0.14, 0.08, 0.04))
    leaves = matte("Leaves", (0.13, 0.27, 0.06))
    for x, y in ((-2.9, 1.3), (1.2, 1.3)):
        cone("Pot", (x, y, 0), 0.5, (0.2, 0.3), clay)
        cone("Trunk", (x, y, 0.5), 0.5, (0.04, 0.03), bark)
        ball("Crown", (x, y, 1.35), 0.42, leaves)


def hang_lamp() -> None:
    iron = matte("Iron", (0.03, 0.03, 0.03))
    glass = glowing("Lamp glass", (4, 2.6, 1.1))
    x, y = -0.5, 3.3
    cone("Chain", (x, y, 2.6), ARCADE_HEIGHT - 2.6, (0.015, 0.015), iron)
    cone("Shade", (x, y, 2.45), 0.15, (0.22, 0.03), iron)
    ball("Globe", (x, y, 2.38), 0.1, glass)

    light = bpy.data.lights.new("Lamp", "POINT")
    light.energy = 45
    light.color = (1, 0.6, 0.28)
    light.shadow_soft_size = 0.05
    # The light hangs below the globe, because a mesh around it would keep it in.
    add("Lamp", light, (x, y, 2.15))


def add_daylight() -> None:
    sun = bpy.data.lights.new("Sun", "SUN")
    sun.energy = 2.5
    sun.color = (1, 0.9, 0.74)
    sun.angle = math.radians(2)
    # This is the Group of the Rugose tab. It lets a game dim the sun together with the sky.
    sun["rugose_group"] = "sky"
    aim(add("Sun", sun, (7, -5.5, 7)), (0, 0, 0))

    world = bpy.data.worlds.new("Sky")
    world.node_tree.nodes["Background"].inputs["Color"].default_value = (0.18, 0.31, 0.55, 1)
    bpy.context.scene.world = world


def add_camera() -> None:
    lens = bpy.data.cameras.new("Camera")
    lens.lens = 28
    camera = add("Camera", lens, (2.0, -4.4, 1.6))
    aim(camera, (-0.9, 2.0, 1.7))
    bpy.context.scene.camera = camera


def main() -> None:
    path = Path("level.blend").resolve()
    if path.exists():
        raise SystemExit(f"{path} is already there, and was left as it is")
    bpy.ops.wm.read_homefile(use_empty=True)
    build_house()
    plant_trees()
    hang_lamp()
    add_daylight()
    add_camera()
    bpy.ops.wm.save_as_mainfile(filepath=str(path))


if __name__ == "__main__":
    main()

"""The things that the tests' scenes are made of."""

import bpy
import numpy as np
from mathutils import Vector


def matte(name, color):
    material = bpy.data.materials.new(name)
    inputs = material.node_tree.nodes["Principled BSDF"].inputs
    inputs["Base Color"].default_value = (*color, 1)
    inputs["Specular IOR Level"].default_value = 0
    return material


def diffuse_bsdf(name, color):
    material = bpy.data.materials.new(name)
    tree = material.node_tree
    node = tree.nodes.new("ShaderNodeBsdfDiffuse")
    node.inputs["Color"].default_value = (*color, 1)
    tree.links.new(node.outputs[0], tree.nodes["Material Output"].inputs["Surface"])
    return material


def named(name, material):
    made = bpy.context.object
    made.name = name
    if material:
        made.data.materials.append(material)
    return made


def box(name, size, position, material):
    bpy.ops.mesh.primitive_cube_add(size=1, location=position)
    bpy.context.object.scale = size
    return named(name, material)


def ground(material=None):
    bpy.ops.mesh.primitive_plane_add(size=6)
    return named("Ground", material)


def ball(position, radius, material=None):
    bpy.ops.mesh.primitive_uv_sphere_add(radius=radius, location=position)
    bpy.ops.object.shade_smooth()
    return named("Ball", material)


def aim(thing, position, target):
    thing.location = position
    thing.rotation_euler = (Vector(target) - Vector(position)).to_track_quat("-Z", "Y").to_euler()
    return thing


def lamp(kind, position, target=(0, 0, 0), **settings):
    light = bpy.data.lights.new(kind, kind)
    for name, value in settings.items():
        setattr(light, name, value)
    made = bpy.data.objects.new(kind, light)
    bpy.context.scene.collection.objects.link(made)
    return aim(made, position, target)


def image(name, pixels):
    """`pixels` has a row of grey values for each v, from the bottom."""
    made = bpy.data.images.new(name, pixels.shape[1], pixels.shape[0], is_data=True)
    made.pixels = np.stack([pixels] * 3 + [np.ones_like(pixels)], axis=-1).ravel()
    made.pack()
    return made


def lopsided_world(scene):
    """Each colour comes from along another axis."""
    tree = scene.world.node_tree
    direction = tree.nodes.new("ShaderNodeTexCoord").outputs["Generated"]
    color = tree.nodes.new("ShaderNodeVectorMath")
    color.operation = "MULTIPLY_ADD"
    color.inputs[1].default_value = (0.2, 0.2, 0.2)
    color.inputs[2].default_value = (0.25, 0.25, 0.25)
    tree.links.new(direction, color.inputs[0])
    tree.links.new(color.outputs["Vector"], tree.nodes["Background"].inputs["Color"])


def corner(scene):
    """A level with every kind of lamp, a glowing sign, a modifier, an instanced collection, and awkward names."""
    white = matte('Plâtre "blanc"', (0.75, 0.75, 0.7))
    ground(white)
    box("Mur arrière", (6, 0.2, 3), (0, 2.9, 1.5), white)
    box("Mur rouge", (0.2, 5.8, 3), (-2.9, -0.1, 1.5), diffuse_bsdf("Rouge", (0.7, 0.1, 0.08)))
    steps = box("Marches $HOME", (0.5, 1, 0.25), (0.5, 1.8, 0.125), None)
    steps.modifiers.new("Array", "ARRAY").relative_offset_displace = (1, 0, 1)
    steps.modifiers["Array"].count = 3
    glow = matte("Enseigne", (0, 0, 0))
    glow.node_tree.nodes["Principled BSDF"].inputs["Emission Color"].default_value = (0.2, 0.7, 1, 1)
    glow.node_tree.nodes["Principled BSDF"].inputs["Emission Strength"].default_value = 4
    box("Enseigne", (0.1, 1, 0.3), (-2.6, -0.5, 1.5), glow)

    kit = bpy.data.collections.new("Kit")
    prop = ball((0, 0, 0.5), 0.5, white)
    scene.collection.objects.unlink(prop)
    kit.objects.link(prop)
    for x in (-1.5, 1.5):
        bpy.ops.object.collection_instance_add(collection="Kit", location=(x, -0.5, 0))

    lamp("AREA", (-1, 1, 2.6), (-1, 1.2, 0), energy=25, shape="RECTANGLE", size=1.5, size_y=0.4)
    lamp("SPOT", (2.5, -1, 2.5), (0, 2.5, 1), energy=150, spot_blend=0.5, shadow_soft_size=0.1, color=(1, 0.7, 0.4))
    lamp("POINT", (0, -1.5, 1), energy=15, shadow_soft_size=0.2)
    lamp("SUN", (3, -2, 3), energy=0.7, angle=0.1)
    lopsided_world(scene)

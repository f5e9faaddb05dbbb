"""A material that glows with what a matte surface would show under the lightmap: emission + albedo · H / π."""

import math
from typing import Any

# The names of a mesh's attributes, and of an object's custom properties, that say where its light is.
FRONT_UV = "rugose_front"
BACK_UV = "rugose_back"
SCALE = "rugose_scale"
OFFSET = "rugose_offset"


def lit_copy(imported: Any, lightmap: Any) -> Any:
    """`imported` is a material as Blender's glTF importer makes it. An unlit one has no Principled node, and stays."""
    material = imported.copy()
    tree = material.node_tree
    principled = next((node for node in tree.nodes if node.type == "BSDF_PRINCIPLED"), None)
    if principled is None:
        return material
    inputs = principled.inputs

    irradiance = tree.nodes.new("ShaderNodeTexImage")
    irradiance.image = lightmap
    irradiance.extension = "EXTEND"
    tree.links.new(_lightmap_uv(tree), irradiance.inputs["Vector"])
    radiance = _math(tree, "MULTIPLY", irradiance.outputs["Color"], [1 / math.pi] * 3)
    emission = _math(tree, "MULTIPLY", _source(inputs["Emission Color"]), _source(inputs["Emission Strength"]))
    shown = _math(tree, "MULTIPLY_ADD", _source(inputs["Base Color"]), radiance, emission)

    # Glass stays as Blender draws it. All else only glows, and keeps its alpha.
    if inputs["Transmission Weight"].default_value == 0.0:
        _set(tree, inputs["Base Color"], (0.0, 0.0, 0.0, 1.0))
        for name in ("Metallic", "Specular IOR Level", "Coat Weight", "Sheen Weight"):
            _set(tree, inputs[name], 0.0)
        _set(tree, inputs["Emission Strength"], 1.0)
        tree.links.new(shown, inputs["Emission Color"])
    # Its glow is a picture of light, and Cycles need not sample it as a lamp.
    material.cycles.emission_sampling = "NONE"
    return material


def _lightmap_uv(tree: Any) -> Any:
    front = _attribute(tree, FRONT_UV, "GEOMETRY")
    to_back = _math(tree, "SUBTRACT", _attribute(tree, BACK_UV, "GEOMETRY"), front)
    is_back = tree.nodes.new("ShaderNodeNewGeometry").outputs["Backfacing"]
    uv = _math(tree, "MULTIPLY_ADD", to_back, is_back, front)
    return _math(tree, "MULTIPLY_ADD", uv, _attribute(tree, SCALE, "OBJECT"), _attribute(tree, OFFSET, "OBJECT"))


def _attribute(tree: Any, name: str, owner: str) -> Any:
    node = tree.nodes.new("ShaderNodeAttribute")
    node.attribute_type = owner
    node.attribute_name = name
    return node.outputs["Vector"]


def _source(socket: Any) -> Any:
    """The output that feeds an input, or else its own value as three numbers."""
    if socket.is_linked:
        return socket.links[0].from_socket
    return [socket.default_value] * 3 if socket.type == "VALUE" else list(socket.default_value[:3])


def _math(tree: Any, operation: str, *operands: Any) -> Any:
    """Each operand is an output, or three numbers."""
    node = tree.nodes.new("ShaderNodeVectorMath")
    node.operation = operation
    for socket, operand in zip(node.inputs, operands, strict=False):
        if isinstance(operand, list):
            socket.default_value = operand
        else:
            tree.links.new(operand, socket)
    return node.outputs["Vector"]


def _set(tree: Any, socket: Any, value: Any) -> None:
    for link in socket.links:
        tree.links.remove(link)
    socket.default_value = value

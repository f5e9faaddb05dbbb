"""Adds what Blender's exporter drops of a material: displacement, a Diffuse BSDF, and the grey of no material."""

import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from . import nodes
from .glb import Glb
from .parcel import Keys, Parcel

SPECULAR = "KHR_materials_specular"
INDEX_TAG = "rugose_material"
# The shaders that the exporter or this file can convert. Of a mixture, the exporter takes the first that it knows.
KNOWN_SHADERS = {"BSDF_PRINCIPLED", "BSDF_DIFFUSE", "EMISSION", "BACKGROUND"}
# What Cycles draws where there is no material.
DEFAULT_COLOR = (0.8, 0.8, 0.8)
# These textures of Blender's are no images, so glTF cannot hold them.
PROCEDURAL = {
    "TEX_BRICK",
    "TEX_CHECKER",
    "TEX_GABOR",
    "TEX_GRADIENT",
    "TEX_MAGIC",
    "TEX_NOISE",
    "TEX_VORONOI",
    "TEX_WAVE",
}


def tag_with_indices() -> None:
    """A name does not say which material was exported, since a linked one may have that of a local one."""
    for index, material in enumerate(bpy.data.materials):
        material[INDEX_TAG] = index


def complete(model: Glb, scene: Any, parcel: Parcel) -> dict[str, Keys]:
    """Changes the model's materials, and returns the scene file's tables by the materials' names."""
    by_index = {material.get(INDEX_TAG): material for material in bpy.data.materials if INDEX_TAG in material}
    names = Counter(exported["name"] for exported in model.json.get("materials", []))
    tables = {}
    for exported in model.json.get("materials", []):
        index = exported.get("extras", {}).pop(INDEX_TAG, None)
        if index is None:
            continue
        if names[exported["name"]] > 1:
            exported["name"] += f" {index}"
        material = by_index[index]
        if keys := _surface(model, exported, material, parcel) | _displacement(material, scene, parcel):
            tables[exported["name"]] = keys
    _add_default(model)
    return tables


def any_emits(model: Glb) -> bool:
    return any(max(material.get("emissiveFactor", [0])) > 0 for material in model.json["materials"])


def _add_default(model: Glb) -> None:
    """glTF's own default is a white metal."""
    bare = [each for mesh in model.json["meshes"] for each in mesh["primitives"] if "material" not in each]
    if bare:
        default = {"name": "No material", "doubleSided": True}
        _make_matte(model, default, DEFAULT_COLOR)
        model.json.setdefault("materials", []).append(default)
        for primitive in bare:
            primitive["material"] = len(model.json["materials"]) - 1


def _make_matte(model: Glb, exported: dict[str, Any], color: tuple[float, ...]) -> None:
    exported["pbrMetallicRoughness"] = {"baseColorFactor": [*(min(each, 1) for each in color), 1], "metallicFactor": 0}
    exported.setdefault("extensions", {})[SPECULAR] = {"specularFactor": 0}
    model.json["extensionsUsed"] = sorted({SPECULAR, *model.json.get("extensionsUsed", [])})


def _surface(model: Glb, exported: dict[str, Any], material: Any, parcel: Parcel) -> Keys:
    shader = nodes.feeding_output(material, "Surface")
    if shader is None:
        return {}
    if shader.type not in KNOWN_SHADERS:
        parcel.warn(f'"{material.name}" is not one Principled BSDF, so glTF may hold only a part of it.')
    color = shader.inputs.get("Base Color") or shader.inputs.get("Color")
    if color and any(node.type in PROCEDURAL for node in nodes.upstream(color)):
        parcel.warn(f'The colour of "{material.name}" is procedural, which glTF cannot hold. Bake it to an image.')
    if shader.type != "BSDF_DIFFUSE":
        return {}

    source = nodes.feeding(color)
    socket = source.outputs[0] if source and source.type == "RGB" else color
    _make_matte(model, exported, tuple(socket.default_value[:3]))
    if source and source.type not in {"RGB", "TEX_IMAGE"}:
        parcel.warn(f'The nodes on the Diffuse BSDF of "{material.name}" are left out. Use a Principled BSDF.')
    image = _image_of(source, parcel)
    return {"color_map": image} if image else {}


def _displacement(material: Any, scene: Any, parcel: Parcel) -> Keys:
    node = nodes.feeding_output(material, "Displacement")
    if node is None:
        return {}
    image = _image_of(nodes.feeding(node.inputs["Height"]), parcel) if node.type == "DISPLACEMENT" else None
    if image is None:
        parcel.warn(f'The displacement of "{material.name}" is left out: it needs an image on a Displacement node.')
        return {}

    scale = node.inputs["Scale"].default_value * parcel.metres_per_unit
    if node.space == "OBJECT":
        scale *= _scale_of_first_user(material, scene)
    middle = node.inputs["Midlevel"].default_value
    if scale == 0:
        return {}
    return {
        # With a negative scale, white is deep.
        "height_map" if scale > 0 else "depth_map": image,
        "height_scale": abs(scale),
        "height_mid": middle if scale > 0 else 1 - middle,
        "technique": "bump" if material.displacement_method == "BUMP" else "tessellation",
    }


def _scale_of_first_user(material: Any, scene: Any) -> float:
    """A material of Rugose's has one depth, wherever it is used."""
    for each in scene.objects:
        if any(slot.material == material for slot in each.material_slots):
            return float(each.matrix_world.median_scale)
    return 1.0


def _image_of(node: Any, parcel: Parcel) -> str | None:
    """The file of an Image Texture node, by its path or its name in the parcel."""
    image = node.image if node and node.type == "TEX_IMAGE" else None
    if image is None:
        return None
    path = Path(bpy.path.abspath(image.filepath, library=image.library))
    if not image.packed_file and path.is_file():
        return str(path)
    if not image.size[0]:
        parcel.warn(f'The image "{image.name}" is missing.')
        return None

    # It is packed or generated. A new image has no format of its own to stand in the way.
    copy = bpy.data.images.new("Rugose", *image.size, float_buffer=image.is_float, is_data=image.is_float)
    pixels = np.empty(len(image.pixels), np.float32)
    image.pixels.foreach_get(pixels)
    copy.pixels.foreach_set(pixels)
    copy.file_format = "OPEN_EXR" if image.is_float else "PNG"
    with tempfile.TemporaryDirectory() as scratch:
        saved = Path(scratch) / ("image.exr" if image.is_float else "image.png")
        copy.save(filepath=str(saved))
        return parcel.add(saved.read_bytes(), saved.suffix)

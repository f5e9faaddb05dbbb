"""The world as an even sky, or as a panorama that Cycles draws, whatever its nodes are."""

import math
import tempfile
from pathlib import Path
from typing import Any

import bpy

from . import nodes
from .parcel import Keys, Parcel

PANORAMA_WIDTH = 512
SAMPLES = 16
# The sun of a Sky Texture is smaller than a pixel, and takes this many samples to get about 200 hits.
SAMPLES_WITH_A_SUN = 256


def keys(world: Any, parcel: Parcel) -> Keys:
    surface = nodes.feeding_output(world, "Surface") if world else None
    if surface is None:
        return {"sky": [0.0, 0.0, 0.0]}
    if surface.type == "BACKGROUND" and not any(socket.is_linked for socket in surface.inputs):
        strength = max(surface.inputs["Strength"].default_value, 0.0)
        return {"sky": [strength * channel for channel in surface.inputs["Color"].default_value[:3]]}
    return {"environment": parcel.add(_panorama(world), ".exr")}


def _panorama(world: Any) -> bytes:
    """An EXR file, with +X in its middle."""
    lens = bpy.data.cameras.new("Rugose")
    camera = bpy.data.objects.new("Rugose", lens)
    scene = bpy.data.scenes.new("Rugose")
    scene.world = _as_surfaces_see_it(world)
    lens.type = "PANO"
    lens.panorama_type = "EQUIRECTANGULAR"
    camera.rotation_euler = (math.pi / 2, 0.0, -math.pi / 2)
    scene.collection.objects.link(camera)
    scene.camera = camera
    _set_up_cycles(scene)
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "world.exr"
        scene.render.filepath = str(path)
        bpy.ops.render.render(scene=scene.name, write_still=True)
        return path.read_bytes()


def _as_surfaces_see_it(world: Any) -> Any:
    """A copy. A world may show the camera one thing and light the scene with another."""
    copy = world.copy()
    tree = copy.node_tree
    for link in [link for link in tree.links if link.from_node.type == "LIGHT_PATH"]:
        value = tree.nodes.new("ShaderNodeValue").outputs[0]
        value.default_value = float(link.from_socket.name == "Is Diffuse Ray")
        tree.links.new(value, link.to_socket)
    return copy


def _set_up_cycles(scene: Any) -> None:
    render = scene.render
    render.engine = "CYCLES"
    render.resolution_x = PANORAMA_WIDTH
    render.resolution_y = PANORAMA_WIDTH // 2
    render.resolution_percentage = 100
    render.image_settings.file_format = "OPEN_EXR"
    render.image_settings.color_depth = "32"
    # The file would else hold the date, and so differ each time.
    for stamp in [name for name in dir(render) if name.startswith("use_stamp")]:
        setattr(render, stamp, False)
    has_sun = any(node.type == "TEX_SKY" and node.sun_disc for node in scene.world.node_tree.nodes)
    scene.cycles.samples = SAMPLES_WITH_A_SUN if has_sun else SAMPLES
    scene.cycles.use_adaptive_sampling = False
    scene.cycles.use_denoising = False
    scene.cycles.pixel_filter_type = "BOX"
    scene.world.cycles.sampling_method = "NONE"

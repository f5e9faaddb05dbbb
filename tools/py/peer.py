"""Blender Cycles as a reference renderer and as a lightmap baker, for scenes of plain diffuse materials."""

import math
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import bpy
import numpy as np
import xatlas
from mathutils import Vector, bvhtree, geometry

from exr import Floats, read_exr


def open_scene(path: Path, sky: list[float]) -> None:
    """Imports an OBJ as one flat-shaded object, whose faces emit and reflect on their fronts alone."""
    bpy.ops.wm.read_factory_settings(use_empty=True)
    scene = bpy.context.scene
    scene.render.engine = "CYCLES"
    scene.render.image_settings.file_format = "OPEN_EXR"
    scene.cycles.max_bounces = scene.cycles.diffuse_bounces = 64
    scene.cycles.sample_clamp_indirect = 0
    scene.cycles.use_adaptive_sampling = scene.cycles.use_denoising = False
    scene.world = bpy.data.worlds.new("sky")
    scene.world.node_tree.nodes["Background"].inputs[0].default_value = (*sky, 1)
    bpy.ops.wm.obj_import(filepath=str(path), forward_axis="Y", up_axis="Z", use_split_objects=False)
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    bpy.ops.mesh.remove_doubles(threshold=1e-6)
    bpy.ops.mesh.quads_convert_to_tris(quad_method="FIXED")
    bpy.ops.object.mode_set(mode="OBJECT")
    mesh = bpy.context.object.data
    mesh.shade_flat()
    if not mesh.materials:
        mesh.materials.append(bpy.data.materials.new("default"))
    for material in mesh.materials:
        make_diffuse(material.node_tree)


def make_diffuse(tree: Any) -> None:
    source = tree.nodes["Principled BSDF"].inputs
    kinds = ("BsdfDiffuse", "Emission", "AddShader", "MixShader", "NewGeometry")
    diffuse, glow, both, front_only, face = (tree.nodes.new(f"ShaderNode{kind}") for kind in kinds)
    diffuse.inputs[0].default_value = source["Base Color"].default_value
    glow.inputs[0].default_value = source["Emission Color"].default_value
    glow.inputs[1].default_value = source["Emission Strength"].default_value
    tree.links.new(diffuse.outputs[0], both.inputs[0])
    tree.links.new(glow.outputs[0], both.inputs[1])
    tree.links.new(face.outputs["Backfacing"], front_only.inputs[0])
    tree.links.new(both.outputs[0], front_only.inputs[1])
    tree.links.new(front_only.outputs[0], tree.nodes["Material Output"].inputs[0])


def reference(points: Floats, normals: Floats, samples: int) -> Floats:
    """Irradiance over pi at each point, from a speck of a face that is baked just above it."""
    body, count = bpy.context.object, len(points)
    speck = 2e-5 * body.dimensions.length
    across = np.array([Vector(normal).orthogonal().normalized() for normal in normals])
    ways = [math.cos(turn) * across + math.sin(turn) * np.cross(normals, across) for turn in (0, 2.1, 4.2)]
    corners = np.stack([points + speck * (2 * normals + way) for way in ways], axis=1).reshape(-1, 3)
    mesh = bpy.data.meshes.new("probes")
    mesh.from_pydata(corners.tolist(), [], np.arange(3 * count).reshape(-1, 3).tolist())
    uvs = [((index + u) / count, v) for index in range(count) for u, v in ((0.02, 0.02), (0.98, 0.02), (0.5, 0.98))]
    mesh.uv_layers.new().data.foreach_set("uv", np.ravel(uvs))
    mesh.materials.append(bpy.data.materials.new("probes"))
    make_diffuse(mesh.materials[0].node_tree)
    probes = bpy.data.objects.new("probes", mesh)
    bpy.context.scene.collection.objects.link(probes)
    select(probes)
    light = pixels(bake(count, 1, samples, 0, type="DIFFUSE", pass_filter={"DIRECT", "INDIRECT"}))[0]
    bpy.data.objects.remove(probes)
    select(body)
    return np.array(light)


def select(body: Any) -> None:
    bpy.ops.object.select_all(action="DESELECT")
    body.select_set(True)
    bpy.context.view_layer.objects.active = body


def pixels(image: Any) -> Floats:
    return np.array(image.pixels[:]).reshape(image.size[1], image.size[0], 4)[..., :3]


def bake(width: int, height: int, samples: int, margin: int, **kind: object) -> Any:
    image = bpy.data.images.new("atlas", width, height, float_buffer=True, is_data=True)
    for material in bpy.context.object.data.materials:
        node = material.node_tree.nodes.new("ShaderNodeTexImage")
        node.image, material.node_tree.nodes.active = image, node
    bpy.context.scene.cycles.samples = samples
    bpy.ops.object.bake(margin=margin, margin_type="EXTEND", **kind)
    return image


def unwrap(size: int) -> int:
    """Returns the atlas's real size. Blender's own unwrapping takes many minutes on a large mesh."""
    mesh = bpy.context.object.data
    if len(mesh.polygons) <= 10_000:
        bpy.ops.object.mode_set(mode="EDIT")
        bpy.ops.uv.smart_project(angle_limit=0.5, margin_method="FRACTION", island_margin=1.5 / size)
        bpy.ops.object.mode_set(mode="OBJECT")
        return size
    atlas, packing = xatlas.Atlas(), xatlas.PackOptions()
    atlas.add_mesh(
        np.array([vertex.co for vertex in mesh.vertices]), np.array([face.vertices for face in mesh.polygons])
    )
    packing.texels_per_unit = 0.7 * size / math.sqrt(sum(face.area for face in mesh.polygons))
    packing.blockAlign = True
    atlas.generate(pack_options=packing)
    _, faces, uvs = atlas[0]
    (mesh.uv_layers.active or mesh.uv_layers.new()).data.foreach_set("uv", uvs[faces].ravel())
    return int(max(atlas.width, atlas.height))


def denoise(light: Any, guide: Any, path: Path) -> Floats:
    """Open Image Denoise through the compositor, as lightmap add-ons use it."""
    scene = bpy.data.scenes.new("denoise")
    scene.render.resolution_x, scene.render.resolution_y = light.size
    scene.render.image_settings.file_format, scene.render.filepath = "OPEN_EXR", str(path)
    tree = scene.compositing_node_group = bpy.data.node_groups.new("denoise", "CompositorNodeTree")
    tree.interface.new_socket("Image", in_out="OUTPUT", socket_type="NodeSocketColor")
    denoiser = tree.nodes.new("CompositorNodeDenoise")
    for image, socket in ((light, "Image"), (guide, "Albedo")):
        node = tree.nodes.new("CompositorNodeImage")
        node.image = image
        tree.links.new(node.outputs[0], denoiser.inputs[socket])
    tree.links.new(denoiser.outputs[0], tree.nodes.new("NodeGroupOutput").inputs[0])
    bpy.ops.render.render(write_still=True, scene=scene.name)
    return read_exr(path)[::-1, :, :3]


def atlas_places(points: Floats) -> Floats:
    mesh = bpy.context.object.data
    tree = bvhtree.BVHTree.FromPolygons(
        [vertex.co for vertex in mesh.vertices], [face.vertices for face in mesh.polygons]
    )

    def place(point: Floats) -> Any:
        nearest, _, index, _ = tree.find_nearest(Vector(point))
        face = mesh.polygons[index]
        uvs = [mesh.uv_layers.active.data[loop].uv.to_3d() for loop in face.loop_indices]
        return geometry.barycentric_transform(nearest, *(mesh.vertices[vertex].co for vertex in face.vertices), *uvs)[
            :2
        ]

    return np.array([place(point) for point in points])


def bilinear(atlas: Floats, uvs: Floats) -> Floats:
    at = np.clip(uvs * len(atlas) - 0.5, 0, len(atlas) - 1.001)
    (x, y), (s, t) = at.astype(int).T, (at % 1).T[..., None]
    return np.array(
        (atlas[y, x] * (1 - s) + atlas[y, x + 1] * s) * (1 - t)
        + (atlas[y + 1, x] * (1 - s) + atlas[y + 1, x + 1] * s) * t
    )


def bakes(points: Floats, settings: list[tuple[int, int]], scratch: Path) -> Iterator[tuple[str, float, Floats]]:
    """For each size and sample count, raw and denoised: a label, the seconds, and irradiance over pi at the points."""
    for wanted, samples in settings:
        size = unwrap(wanted)
        uvs, label, start = atlas_places(points), f"{size}x{size}, {samples} samples", time.perf_counter()
        light = bake(size, size, samples, 4, type="DIFFUSE", pass_filter={"DIRECT", "INDIRECT"})
        raw_seconds = time.perf_counter() - start
        clean = denoise(light, bake(size, size, 1, 4, type="NORMAL", normal_space="OBJECT"), scratch / "clean.exr")
        clean_seconds = time.perf_counter() - start
        yield label, raw_seconds, bilinear(pixels(light), uvs)
        yield f"{label}, denoised", clean_seconds, bilinear(clean, uvs)

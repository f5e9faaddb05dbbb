"""Linear pictures from Cycles, and how far two are apart."""

import tempfile
from pathlib import Path

import bpy
import numpy as np

import props

KEPT = Path(__file__).resolve().parents[3] / "target" / "blender"


def render(scene, samples=256):
    """Alpha is 0 where there is no surface."""
    if scene.camera is None:
        scene.camera = bpy.data.objects.new("Camera", bpy.data.cameras.new("Camera"))
        scene.collection.objects.link(scene.camera)
        props.aim(scene.camera, (3, -8, 4.5), (0, 0.5, 0.6))
    scene.render.engine = "CYCLES"
    scene.render.resolution_x = 192
    scene.render.resolution_y = 128
    scene.render.film_transparent = True
    scene.render.image_settings.file_format = "OPEN_EXR"
    scene.render.image_settings.color_mode = "RGBA"
    scene.cycles.samples = samples
    scene.cycles.use_denoising = False
    scene.cycles.use_adaptive_sampling = False
    scene.cycles.sample_clamp_indirect = 0
    scene.cycles.max_bounces = scene.cycles.diffuse_bounces = 32
    with tempfile.TemporaryDirectory() as scratch:
        scene.render.filepath = f"{scratch}/picture.exr"
        bpy.ops.render.render(write_still=True)
        picture = bpy.data.images.load(scene.render.filepath)
        pixels = np.array(picture.pixels).reshape(128, 192, 4)
    bpy.data.images.remove(picture)
    return pixels


def render_viewport(scene):
    """What the viewport shows, which F12 does not: the preview, and not the objects that it hides."""
    preview = bpy.data.collections["Rugose preview"]
    hidden = [each for each in scene.objects if each.hide_get()]

    def swap(is_swapped):
        preview.hide_render = not is_swapped
        for each in hidden:
            each.hide_render = is_swapped

    swap(True)
    pixels = render(scene, samples=32)
    swap(False)
    return pixels


def difference(name, found, wanted):
    """The summed difference over the sum of `wanted`. Both are kept side by side, for whoever looks into a failure."""
    both = np.concatenate([found, wanted], axis=1)
    both[..., :3] = np.clip(both[..., :3], 0, 1) ** (1 / 2.2)
    both[..., 3] = 1
    kept = bpy.data.images.new(name, both.shape[1], both.shape[0])
    kept.pixels = both.ravel()
    kept.save(filepath=str(KEPT / f"{name}.png"))
    bpy.data.images.remove(kept)

    error = np.abs(found - wanted)[..., :3].sum() / wanted[..., :3].sum()
    print(f"{name}: {error:.2%} off")
    return error

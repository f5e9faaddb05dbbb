"""What the buttons do to the user's file, what they send, and all that can go wrong."""

import json
import os
import struct
import subprocess
import threading
import time
import tomllib

import bpy
import numpy as np
import pytest

import props


@pytest.fixture
def level(scene):
    props.ground(props.matte("White", (0.8, 0.8, 0.8)))
    props.box("Caisse à l'été", (1, 1, 1), (0, 0, 0.5), props.matte("Bois", (0.6, 0.4, 0.2)))
    return props.lamp("POINT", (1, -1, 2), energy=50)


def everything():
    """All that the preview might change."""
    blocks = {kind: sorted(getattr(bpy.data, kind).keys()) for kind in ("objects", "meshes", "materials", "images")}
    states = [(each.name, each.hide_get(), each.hide_render, each.select_get()) for each in bpy.context.scene.objects]
    meshes = [(mesh.name, mesh.attributes.keys(), mesh.materials.keys()) for mesh in bpy.data.meshes]
    trees = [(material.name, material.node_tree.nodes.keys()) for material in bpy.data.materials]
    return blocks, states, meshes, trees, bpy.data.collections.keys(), bpy.context.object.name


def json_of(path):
    contents = path.read_bytes()
    return json.loads(contents[20 : 20 + struct.unpack_from("<I", contents, 12)[0]])


def test_the_preview_switches_off_and_leaves_the_file_as_it_was(level):
    before = everything()
    assert not bpy.ops.rugose.preview.poll()
    bpy.ops.rugose.bake()
    assert bpy.data.objects["Ground"].hide_get() and "Rugose preview" in bpy.data.collections
    bpy.ops.rugose.bake()
    assert len(bpy.data.collections["Rugose preview"].objects) == 2
    for _ in range(3):
        bpy.ops.rugose.preview()
    assert everything() == before


def test_a_saved_file_has_no_preview_and_the_viewport_keeps_it(level, tmp_path):
    before = everything()
    bpy.ops.rugose.bake()
    path = str(tmp_path / "l'été & co.blend")
    bpy.ops.wm.save_as_mainfile(filepath=path)
    assert "Rugose preview" in bpy.data.collections
    bpy.ops.wm.open_mainfile(filepath=path)
    assert everything() == before
    assert bpy.ops.rugose.preview() == {"FINISHED"}


def test_what_the_user_takes_from_the_preview_or_puts_into_it_stays(scene, level):
    bpy.ops.rugose.bake()
    added = bpy.data.objects.new("Added", bpy.data.meshes.new("Added"))
    bpy.data.collections["Rugose preview"].objects.link(added)
    added.data.materials.append(bpy.data.materials["Bois.001"])
    bpy.ops.rugose.preview()
    assert scene.objects["Added"].active_material.name == "Bois.001"
    assert sorted(bpy.data.materials.keys()) == ["Bois", "Bois.001", "White"]


def test_an_export_keeps_the_pose_and_has_each_action_once(level, tmp_path):
    bpy.ops.object.armature_add()
    rig = bpy.context.object
    bone = rig.pose.bones[0]
    for frame in (1, 10):
        bone.location.x = frame
        bone.keyframe_insert("location", frame=frame)
    bone.scale = (2, 2, 2)
    bpy.ops.rugose.bake()
    bpy.ops.rugose.export(engine="godot", filepath=str(tmp_path / "level.glb"))
    assert bone.scale[:] == (2, 2, 2)
    baked = json_of(tmp_path / "level.glb")
    assert len(baked["animations"]) == 1 and len(baked["meshes"]) == 2
    bpy.ops.rugose.preview()
    assert len(bpy.data.actions) == 1


def test_each_surface_that_would_be_rendered_is_sent_once(scene, level):
    ground = bpy.data.objects["Ground"]
    ground.instance_type = "VERTS"
    props.box("On each corner", (0.2, 0.2, 0.2), (0, 0, 0.1), None).parent = ground

    pebble = props.box("Pebble", (0.1, 0.1, 0.1), (0, 0, 0), None)
    cutter = props.box("Cutter", (0.1, 0.1, 0.1), (0, 0, 1), None)
    cutter.hide_render = True
    kit = bpy.data.collections.new("Kit")
    for each in (pebble, cutter):
        scene.collection.objects.unlink(each)
        kit.objects.link(each)
    bpy.ops.object.collection_instance_add(collection="Kit", location=(2, 2, 0))

    emitter = props.box("Emitter", (1, 1, 1), (-2, 0, 1), None)
    emitter.show_instancer_for_render = False
    settings = emitter.modifiers.new("Pebbles", "PARTICLE_SYSTEM").particle_system.settings
    settings.type, settings.count, settings.render_type, settings.instance_object = "HAIR", 5, "OBJECT", pebble

    unrendered, nested = bpy.data.collections.new("Unrendered"), bpy.data.collections.new("Nested")
    scene.collection.children.link(unrendered)
    unrendered.children.link(nested)
    unrendered.hide_render = True
    nested.objects.link(bpy.data.objects.new("Never seen", pebble.data))

    crate = bpy.data.objects["Caisse à l'été"]
    subdivision = crate.modifiers.new("Subdivision", "SUBSURF")
    subdivision.levels, subdivision.render_levels = 0, 1
    bpy.ops.object.text_add(location=(0, -2, 0.1))
    letters = len(bpy.context.object.to_mesh().loop_triangles)

    bpy.ops.rugose.bake()
    copies = [each for each in bpy.data.collections["Rugose preview"].objects if each.type == "MESH"]
    cubes = 4 + 1 + 5
    assert sum(len(each.data.polygons) for each in copies) == 2 + 12 * cubes + 48 + letters
    assert not any(each.hide_get() for each in copies)


def test_a_second_bake_uses_the_cache(level, extension):
    def has_reused_hemicubes():
        bpy.ops.rugose.bake()
        return extension("jobs").latest.report["stages"][1]["reused"]

    assert not has_reused_hemicubes()
    level.data.color = (1, 0, 0)
    assert has_reused_hemicubes()


def test_cancel_leaves_the_last_bake(scene, level, extension):
    bpy.ops.rugose.bake()
    baked = extension("preview").baked_file(scene)
    before = baked.read_bytes()
    jobs = extension("jobs")

    def cancel_once_under_way():
        while not (jobs.running() and jobs.running().done > 0):
            time.sleep(0.01)
        jobs.cancel()

    threading.Thread(target=cancel_once_under_way, daemon=True).start()
    scene.rugose_settings.quality = "high"
    assert bpy.ops.rugose.bake() == {"CANCELLED"}
    assert baked.read_bytes() == before and "Rugose preview" in bpy.data.collections


def test_an_empty_scene_a_dark_one_and_rugoses_own_error_are_told(scene):
    with pytest.raises(RuntimeError, match="nothing to bake"):
        bpy.ops.rugose.bake()
    props.ground()
    with pytest.raises(RuntimeError, match="no light to bake"):
        bpy.ops.rugose.bake()
    props.lamp("SUN", (0, 1, 1), energy=1e30)
    with pytest.raises(RuntimeError, match="level.toml"):
        bpy.ops.rugose.bake()


def test_only_a_rugose_that_is_new_enough_is_taken(level, tmp_path, monkeypatch):
    old = tmp_path / "old rugose"
    old.write_text("#!/bin/sh\necho rugose 0.1.9\n")
    old.chmod(0o755)
    for path, error in [(old, "0.2.0 or later"), ("/bin/true", "not the rugose program"), (tmp_path / "x", "be run")]:
        monkeypatch.setenv("RUGOSE", str(path))
        with pytest.raises(RuntimeError, match=error):
            bpy.ops.rugose.bake()


@pytest.mark.parametrize("engine", ["three", "bevy", "godot"])
def test_an_export_has_the_marks_and_opens_in_rugose(level, tmp_path, engine):
    level.data.rugose_marks.mode = "mixed"
    level.data.rugose_marks.group = "torches d'été"
    bpy.data.objects["Caisse à l'été"].rugose_marks.role = "dynamic"
    bpy.data.objects["Ground"].rugose_marks.texel_density = 0.5
    target = tmp_path / "mon niveau; é.glb"
    assert bpy.ops.rugose.export(engine=engine, filepath=str(target)) == {"FINISHED"}
    assert list(tmp_path.iterdir()) == [target]

    baked = json_of(target)
    extras = {node["name"]: node.get("extras", {}) for node in baked["nodes"]}
    assert extras["Ground"]["rugose_texel_density"] == 0.5 and "lightmaps" in extras["Ground"]["rugose"]
    assert "rugose" not in extras["Caisse à l'été"]
    assert extras["POINT"]["rugose_mask_channel"] == 0
    lightmap = baked["extras"]["rugose"]["lightmap"]
    assert "torches d'été" in [group["name"] for group in lightmap["groups"]]
    assert lightmap.get("compressed", False) == (engine != "godot") and "probes" in baked["extras"]["rugose"]
    subprocess.run([os.environ["RUGOSE"], "render", target, "-o", tmp_path / "x.png", "--size=32x32"], check=True)


def test_displacement_is_sent_and_what_is_not_is_named(level, extension, tmp_path):
    ground = bpy.data.objects["Ground"]
    ground.scale = (2, 2, 2)
    material = ground.active_material
    material.displacement_method = "DISPLACEMENT"
    tree = material.node_tree
    heights = tree.nodes.new("ShaderNodeTexImage")
    heights.image = props.image("Heights", np.tile(np.linspace(0, 1, 16), (16, 1)))
    displacement = tree.nodes.new("ShaderNodeDisplacement")
    displacement.inputs["Scale"].default_value = 0.1
    displacement.inputs["Midlevel"].default_value = 0.25
    tree.links.new(heights.outputs["Color"], displacement.inputs["Height"])
    tree.links.new(displacement.outputs[0], tree.nodes["Material Output"].inputs["Displacement"])
    wood = bpy.data.materials["Bois"].node_tree
    wood.links.new(wood.nodes.new("ShaderNodeTexNoise").outputs["Color"], wood.nodes["Principled BSDF"].inputs[0])

    bpy.ops.rugose.export(engine="godot", filepath=str(tmp_path / "level.glb"))
    materials = {each["name"]: each for each in json_of(tmp_path / "level.glb")["materials"]}
    relief = materials["White"]["extras"]["rugose"]
    assert relief["technique"] == "tessellation"
    assert (relief["height"]["scale"], relief["height"]["mid"]) == pytest.approx((0.2, 0.25))
    assert any('"Bois" is procedural' in warning for warning in extension("jobs").latest.warnings)


def test_the_viewer_follows_a_save(level, extension, tmp_path):
    bpy.ops.rugose.open()
    viewer = extension("viewer").running()
    try:
        level.data.energy = 100
        bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "level.blend"))
        viewer.update.wait()
        sent = tomllib.loads((viewer.folder / "level.toml").read_text())
        assert sent["lights"][0]["intensity"] == pytest.approx(100 / (4 * np.pi))
        subprocess.run(["xdotool", "search", "--sync", "--pid", str(viewer.process.pid)], check=True, timeout=60)
    finally:
        viewer.process.terminate()
        viewer.process.wait()

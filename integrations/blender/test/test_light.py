"""The preview against Cycles. All surfaces are matte, so its picture is its diffuse light."""

import bpy
import pytest

import pictures
import props


def error_of_bake(name, scene):
    wanted = pictures.render(scene, samples=512 if name == "corner" else 128)
    assert bpy.ops.rugose.bake() == {"FINISHED"}
    return pictures.difference(name, pictures.render_viewport(scene), wanted)


def test_a_level_agrees_with_cycles(scene, extension):
    props.corner(scene)
    scene.rugose_settings.quality = "standard"
    assert error_of_bake("corner", scene) < 0.05
    assert extension("jobs").latest.warnings == []


LAMPS = {
    "point": ("POINT", {"energy": 50, "exposure": 1, "use_temperature": True, "temperature": 3000}),
    "spot": ("SPOT", {"energy": 200, "spot_size": 1.2, "spot_blend": 0.6}),
    "sun": ("SUN", {"energy": 2}),
    "ellipse": ("AREA", {"energy": 40, "shape": "ELLIPSE", "size": 1.5, "size_y": 0.5}),
    "not normalized": ("AREA", {"energy": 20, "size": 1.5, "normalize": False}),
}


@pytest.mark.parametrize("name", LAMPS)
def test_a_lamp_is_as_bright_as_in_cycles(scene, name):
    props.ground(props.matte("White", (0.8, 0.8, 0.8)))
    kind, settings = LAMPS[name]
    props.lamp(kind, (1, -1, 2), **settings)
    assert error_of_bake(name, scene) < 0.02


def test_a_world_of_nodes_lies_the_right_way_round(scene):
    props.ball((0, 0, 1), 2, props.matte("White", (0.8, 0.8, 0.8)))
    props.lopsided_world(scene)
    assert error_of_bake("world", scene) < 0.03


def test_a_sky_texture_keeps_its_sun(scene):
    props.ground(props.matte("Dark", (0.02, 0.02, 0.02)))
    tree = scene.world.node_tree
    tree.links.new(tree.nodes.new("ShaderNodeTexSky").outputs[0], tree.nodes["Background"].inputs["Color"])
    assert error_of_bake("sky texture", scene) < 0.05


def test_a_unit_scale_changes_no_light_and_a_hidden_roof_still_casts_its_shadow(scene):
    scene.unit_settings.scale_length = 0.25
    props.ground(props.matte("White", (0.8, 0.8, 0.8)))
    props.lamp("AREA", (1, -1, 4), energy=150, size=1)
    roof = props.box("Roof", (1, 1, 0.1), (0.5, -0.5, 2), None)
    roof.visible_camera = False
    roof.hide_set(True)
    wanted = pictures.render(scene)
    bpy.ops.rugose.bake()
    assert roof.hide_get() and bpy.data.objects["Roof.001"].hide_get()
    assert pictures.difference("units", pictures.render_viewport(scene), wanted) < 0.03

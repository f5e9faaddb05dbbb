@tool
extends "suite.gd"
## What Rugose made by itself: baked files, and shaders. tools/check-godot puts the sources in `.godot/level`.

const Pictures := preload("pictures.gd")
const Props := preload("props.gd")

const TECHNIQUES: Array[String] = [
	"flat",
	"bump",
	"normal",
	"parallax",
	"parallax-limited",
	"parallax-occlusion",
	"relief",
	"distance-field",
	"cone-step",
	"tessellation",
	"shell",
]


func test_a_baked_glb_imports_lit() -> bool:
	await _import("cut", "yard", [])
	await _import("kept", "yard", ["--keep-scene", "--probes"])
	await _import("compressed on pages", "yard", ["--keep-scene", "--compress", "--page-size=256"])
	return true


func test_every_technique_compiles_as_a_shader() -> bool:
	for technique in TECHNIQUES:
		check(_shader(technique).get_shader_uniform_list().size() >= 9, technique + " compiles")
		check(_shader(technique, ["--layers"]).get_shader_uniform_list().size() >= 17, technique + " does with layers")
	return true


func test_the_relief_material_shows_the_points_that_rugose_does() -> bool:
	var material := ShaderMaterial.new()
	material.shader = load("res://addons/rugose/relief/relief.gdshader")
	await _compare_relief("relief", material, "")
	return true


func test_the_relief_material_blends_layers_and_hides_repeats_as_rugose_does() -> bool:
	var material := ShaderMaterial.new()
	material.shader = _shader("relief", ["--layers", "--hide-repeats"])
	var ridges := Image.create_empty(128, 128, false, Image.FORMAT_RGB8)
	for x in 128:
		var height := 0.5 + 0.5 * cos(TAU * x / 64.0)
		ridges.fill_rect(Rect2i(x, 0, 1, 128), Color(height, height, height))
	ridges.save_png(scratch("ridges.png"))
	var slices := Texture2DArray.new()
	slices.create_from_images([ridges])
	var mask := Image.create_empty(1, 1, false, Image.FORMAT_RGBA8)
	mask.fill(Color(0.4, 0, 0, 0))
	material.set_shader_parameter("layer_count", 1)
	material.set_shader_parameter("layer_albedo", slices)
	material.set_shader_parameter("layer_height", slices)
	material.set_shader_parameter("layer_masks", ImageTexture.create_from_image(mask))
	var layer := "color_map = 'ridges.png'\nheight_map = 'ridges.png'\nheight_scale = 0.3\nweight = 0.4\n"
	await _compare_relief("layers", material, "hide_repeats = true\n[[materials.'*'.layers]]\n" + layer)
	return true


## Gives the material hills, and holds its colours to Rugose's. `more_keys` say what else the material has.
func _compare_relief(name: String, material: ShaderMaterial, more_keys: String) -> void:
	var heights := Image.create_empty(128, 128, false, Image.FORMAT_RGB8)
	var colors := Image.create_empty(128, 128, false, Image.FORMAT_RGB8)
	for y in 128:
		for x in 128:
			var height := 0.5 + 0.5 * sin(TAU * x / 32.0) * cos(TAU * y / 64.0)
			heights.set_pixel(x, y, Color(height, height, height))
			colors.set_pixel(x, y, Color(height, 0.5 + 0.5 * sin(TAU * y / 32.0), 0.5))
	heights.save_png(scratch("heights.png"))
	colors.save_png(scratch("colors.png"))
	var square := "v -3 0 3\nv 3 0 3\nv 3 0 -3\nv -3 0 -3\nvt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\nf 1/1 2/2 3/3 4/4\n"
	FileAccess.open(scratch("square.obj"), FileAccess.WRITE).store_string(square)
	var keys := "color_map = 'colors.png'\nheight_map = 'heights.png'\nheight_scale = 0.3\ntechnique = 'relief'\n"
	var scene_file := "version = 1\nmodel = 'square.obj'\n[materials.'*']\n" + keys + more_keys
	FileAccess.open(scratch("relief.toml"), FileAccess.WRITE).store_string(scene_file)
	var render := ["render", scratch("relief.toml"), "--aov=albedo", "-o", scratch("relief.exr")]
	rugose(PackedStringArray(render) + Pictures.view_flags())

	material.set_shader_parameter("texture_albedo", ImageTexture.create_from_image(colors))
	material.set_shader_parameter("texture_height", ImageTexture.create_from_image(heights))
	material.set_shader_parameter("height_scale", 0.3)
	material.shader.code = material.shader.code.replace(
		"shader_type spatial;", "shader_type spatial; render_mode unshaded;"
	)
	var ground := Props.ground()
	ground.material_override = material
	var found := await Pictures.draw(ground)
	var wanted := Image.load_from_file(scratch("relief.exr"))
	Pictures.keep(name, found, wanted)
	check_near(name, Pictures.difference(found, wanted, wanted), 0.03)


func _import(name: String, level: String, flags: Array) -> void:
	var baked := scratch(name + ".glb")
	var source := scratch("level/%s.toml" % level)
	rugose(["bake", source, "-o", baked, "--quality=draft", "--texel-size=0.05", "--gutter=2"] + flags)
	var render := ["render", baked, "--as-shipped", "--aov=irradiance", "-o", scratch("imported.exr")]
	rugose(PackedStringArray(render) + Pictures.view_flags())

	var path := "res://%s.glb" % name
	DirAccess.copy_absolute(baked, path)
	EditorInterface.get_resource_filesystem().update_file(path)
	EditorInterface.get_resource_filesystem().reimport_files([path])
	var found := await Pictures.draw(Pictures.whitened(Pictures.from_disk(path)))
	var wanted := Image.load_from_file(scratch("imported.exr"))
	Pictures.keep(name, found, wanted, PI)
	check_near(name, Pictures.difference(found, wanted, wanted, PI), 0.03)


func _shader(technique: String, flags: PackedStringArray = []) -> Shader:
	var run := Run.new(Program.find(), PackedStringArray(["shader", technique, "--language", "godot"]) + flags)
	run.wait()
	var shader := Shader.new()
	shader.code = run.output()
	return shader

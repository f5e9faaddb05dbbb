@tool
extends "suite.gd"
## Times Rugose and Godot's own baker on one level with one set of UV2. tools/compare-godot describes its arguments.

const Pictures := preload("pictures.gd")

const SCENE := "res://race.tscn"
const RAYS := "rendering/lightmapping/bake_quality/low_quality_ray_count"

var _reference: Image
var _camera: Camera3D
var _lightmap: LightmapGI


func run(sky: Color, settings: PackedStringArray) -> void:
	_reference = Image.load_from_file(scratch("reference.exr"))
	var level := (load("res://level.glb") as PackedScene).instantiate()
	_lightmap = await open_scene(SCENE, _unpacked(level))
	_camera = _lightmap.owner.find_children("*", "Camera3D")[0]
	_lightmap.environment_mode = LightmapGI.ENVIRONMENT_MODE_CUSTOM_COLOR
	_lightmap.environment_custom_color = sky
	_lightmap.generate_probes_subdiv = LightmapGI.GENERATE_PROBES_DISABLED
	for setting in settings:
		_lightmap.light_data = null
		var baker := _bake_with_rugose if setting in Bake.QUALITIES else _bake_with_godot
		var seconds: float = await baker.call(setting)
		print("%s: %.1f s, error %.2f%%" % [setting, seconds, 100.0 * await _error(setting)])


## The level's meshes, lights and camera, as nodes of a scene of their own.
func _unpacked(level: Node) -> Array[Node]:
	var nodes: Array[Node] = []
	for node: Node3D in level.find_children("*", "Node3D"):
		if node is not MeshInstance3D and node is not Light3D and node is not Camera3D:
			continue
		var copy: Node3D = node.duplicate(0)
		for child in copy.get_children():
			child.free()
		var ancestor := node.get_parent() as Node3D
		while ancestor:
			copy.transform = ancestor.transform * copy.transform
			ancestor = ancestor.get_parent() as Node3D
		if copy is Light3D:
			# Godot draws an imported light π times as bright as glTF means it.
			(copy as Light3D).light_energy /= PI
			(copy as Light3D).light_bake_mode = Light3D.BAKE_STATIC
		nodes.append(copy)
	level.free()
	return nodes


func _bake_with_rugose(quality: String) -> float:
	_lightmap.quality = Bake.QUALITIES.find(quality) as LightmapGI.BakeQuality
	_lightmap.texel_scale = 1.0
	var job := await bar().bake(_lightmap)
	# The next bake is to find no cache.
	DirAccess.rename_absolute(job.folder, "%s-%d" % [job.folder, Time.get_ticks_msec()])
	return job.seconds


## The setting is TEXEL_SCALE:RAYS:BOUNCES:DENOISER_STRENGTH.
func _bake_with_godot(setting: String) -> float:
	var numbers := setting.split_floats(":")
	_lightmap.quality = LightmapGI.BAKE_QUALITY_LOW
	_lightmap.texel_scale = numbers[0]
	ProjectSettings.set_setting(RAYS, int(numbers[1]))
	_lightmap.bounces = int(numbers[2])
	_lightmap.use_denoiser = numbers[3] > 0.0
	_lightmap.denoiser_strength = numbers[3]
	# Compression would cost it time and accuracy.
	var import := ConfigFile.new()
	import.set_value("params", "compress/mode", 3)
	import.save("res://own.exr.import")

	EditorInterface.edit_node(_lightmap)
	await next_frame()
	EditorInterface.set_main_screen_editor("Script")
	await next_frame()
	# No script can call Godot's baker, but it can answer the dialog of that one's button.
	var is_bake := func(button: Button) -> bool: return button.text == "Bake Lightmaps"
	var button: Button = EditorInterface.get_base_control().find_children("*", "Button", true, false).filter(is_bake)[0]
	var start := Time.get_ticks_msec()
	button.get_child(0).emit_signal("file_selected", "res://own.lmbake")
	return (Time.get_ticks_msec() - start) / 1000.0


## The mean relative error of the irradiance, where the reference is opaque. Shade counts as much as sunlight.
func _error(name: String) -> float:
	var scene := Pictures.whitened(_lightmap.owner.duplicate())
	for light in scene.find_children("*", "Light3D"):
		light.free()
	var found := await Pictures.draw(scene, _camera, _reference.get_size())
	found.save_exr(scratch(name.validate_filename() + ".exr"))

	var pixels: Array[Vector2i] = []
	var levels := PackedFloat32Array()
	for y in _reference.get_height():
		for x in _reference.get_width():
			if _reference.get_pixel(x, y).a > 0.5:
				pixels.append(Vector2i(x, y))
				levels.append(_sum(_channels(_reference.get_pixel(x, y))))
	levels.sort()
	var darkest := 0.1 * levels[levels.size() >> 1]
	var total := 0.0
	for pixel in pixels:
		var got := PI * _channels(found.get_pixelv(pixel))
		var wanted := _channels(_reference.get_pixelv(pixel))
		total += _sum((got - wanted).abs()) / (_sum(got.max(wanted)) + darkest)
	return total / pixels.size()


func _channels(color: Color) -> Vector3:
	return Vector3(color.r, color.g, color.b)


func _sum(channels: Vector3) -> float:
	return channels.x + channels.y + channels.z

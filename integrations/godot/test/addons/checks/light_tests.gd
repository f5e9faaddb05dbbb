@tool
extends "suite.gd"
## Baked light against Godot's own live light. A plane or a ball bounces none onto itself, so the two must agree.

const Pictures := preload("pictures.gd")
const Props := preload("props.gd")


func test_lamps_are_as_bright_baked_as_live() -> bool:
	var physical := Props.omni(Vector3(1, 1, 0))
	physical.set_param(Light3D.PARAM_ATTENUATION, 2.0)
	physical.light_color = Color(0.4, 0.7, 1.0)
	var spot := Props.placed(SpotLight3D.new(), Vector3(-1, 2, 1), Vector3.ZERO, Light3D.BAKE_STATIC)
	spot.set_param(Light3D.PARAM_SPOT_ANGLE, 30.0)
	spot.set_param(Light3D.PARAM_SPOT_ATTENUATION, 2.5)
	var sun := Props.placed(DirectionalLight3D.new(), Vector3(1, 2, 1), Vector3.ZERO, Light3D.BAKE_STATIC)
	var lights := {"omni": Props.omni(Vector3(0, 1.5, 0)), "inverse square": physical, "spot": spot, "sun": sun}
	for name: String in lights:
		await _compare(name, [Props.ground(), lights[name]], 0.02)
	return true


## Godot reads that setting as it starts, so tools/check-godot runs this one in an editor of its own.
func with_physical_units_lamps_are_too() -> bool:
	var exposure := CameraAttributesPractical.new()
	var lamp := Props.omni(Vector3(0, 1.5, 0))
	lamp.light_intensity_lumens = 500_000.0
	lamp.light_temperature = 3000.0
	var sun := Props.placed(DirectionalLight3D.new(), Vector3(1, 2, 1), Vector3.ZERO, Light3D.BAKE_STATIC)
	sun.light_intensity_lux = 30_000.0
	var world := WorldEnvironment.new()
	world.camera_attributes = exposure
	var expose := func(lightmap: LightmapGI) -> void: lightmap.camera_attributes = exposure
	await _compare("lumens and lux", [Props.ground(), lamp, sun, world], 0.02, expose)
	return true


func test_a_turned_sky_is_as_bright_baked_as_live() -> bool:
	await _compare("sky", [Props.ball(Vector3(0, 0.6, 0), 2.0), Props.sky()], 0.03)
	return true


func test_a_directional_bake_lights_a_normal_map_under_a_turned_lightmap() -> bool:
	var ground := Props.ground()
	var leaning := Image.create_empty(1, 1, false, Image.FORMAT_RGBF)
	leaning.fill(Color(0.62, 0.42, 0.98))
	var material: StandardMaterial3D = ground.material_override
	material.normal_enabled = true
	material.normal_texture = ImageTexture.create_from_image(leaning)
	var turn_and_direct := func(lightmap: LightmapGI) -> void:
		lightmap.directional = true
		lightmap.transform = Transform3D(Basis(Vector3.UP, 1.0), Vector3(50, 0, 2))
	await _compare("normal map", [ground, Props.omni(Vector3(0, 2.5, 0))], 0.03, turn_and_direct)
	return true


func test_a_dynamic_suns_shadow_mask_has_the_shadow_that_it_casts_live() -> bool:
	var sun := Props.placed(DirectionalLight3D.new(), Vector3(2, 2, -1), Vector3.ZERO, Light3D.BAKE_DYNAMIC)
	var slab := Props.box("Slab", Vector3(2, 0.1, 2), Vector3(1, 1.5, -1), Color.BLACK)
	var lightmap := await open_scene("res://mask.tscn", [Props.ground(), slab, sun])
	var live := await Pictures.draw(Pictures.from_disk("res://mask.tscn"))
	lightmap.shadowmask_mode = LightmapGIData.SHADOWMASK_MODE_OVERLAY
	await bake(lightmap)
	EditorInterface.save_scene_as("res://mask.tscn", false)
	var scene := Pictures.from_disk("res://mask.tscn")
	(scene.get_node("Slab") as MeshInstance3D).cast_shadow = GeometryInstance3D.SHADOW_CASTING_SETTING_OFF
	var masked := await Pictures.draw(scene)
	Pictures.keep("mask", masked, live)
	check_near("mask", Pictures.difference(masked, live, live), 0.03)
	return true


func _compare(name: String, nodes: Array[Node], most: float, change: Callable = Callable()) -> void:
	var path := "res://%s.tscn" % name
	var lightmap := await open_scene(path, nodes)
	var live := await Pictures.draw(Pictures.from_disk(path))
	lightmap.generate_probes_subdiv = LightmapGI.GENERATE_PROBES_DISABLED
	if change.is_valid():
		change.call(lightmap)
	await bake(lightmap)
	EditorInterface.save_scene_as(path, false)
	var scene := Pictures.from_disk(path)
	# Nothing but the lightmap can light it now.
	for light in scene.find_children("*", "Light3D"):
		light.free()
	for world: WorldEnvironment in scene.find_children("*", "WorldEnvironment"):
		world.environment = null
	var baked := await Pictures.draw(scene)
	Pictures.keep(name, baked, live)
	check_near(name, Pictures.difference(baked, live, live), most)

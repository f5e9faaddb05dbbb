@tool
extends RefCounted
## Linear pictures from Godot, and how far two pictures are apart.

const SIZE := Vector2i(240, 160)
const EYE := Vector3(1.5, 3.5, 6.0)
const TARGET := Vector3(0.0, 0.6, -0.5)
const FOV := 45.0
## A picture is taken once it has not changed for so long. Until then Godot may still be working out a sky, or drawing
## with a stand-in shader while it compiles the real one.
const STEADY_MSEC := 1500


## The flags that give Rugose the same view.
static func view_flags() -> PackedStringArray:
	var eye := "--eye=%f,%f,%f" % [EYE.x, EYE.y, EYE.z]
	var target := "--target=%f,%f,%f" % [TARGET.x, TARGET.y, TARGET.z]
	return [eye, target, "--fov=%f" % FOV, "--size=%dx%d" % [SIZE.x, SIZE.y], "--samples=1"]


## Draws a scene in a world of its own, and frees it. Alpha is 0 where there is no mesh.
static func draw(scene: Node, view: Camera3D = null, size: Vector2i = SIZE) -> Image:
	var viewport := SubViewport.new()
	viewport.size = size
	viewport.own_world_3d = true
	viewport.use_hdr_2d = true
	viewport.transparent_bg = true
	viewport.positional_shadow_atlas_size = 2048
	viewport.mesh_lod_threshold = 0.0
	viewport.render_target_update_mode = SubViewport.UPDATE_ALWAYS
	var camera := Camera3D.new()
	camera.transform = view.global_transform if view else Transform3D(Basis.looking_at(TARGET - EYE), EYE)
	camera.fov = view.fov if view else FOV
	camera.far = view.far if view else 30.0
	var has_sky := func(world: WorldEnvironment) -> bool: return world.environment != null
	if not scene.find_children("*", "WorldEnvironment").any(has_sky):
		# Or Godot would add the light of its grey background.
		camera.environment = Environment.new()
		camera.environment.ambient_light_source = Environment.AMBIENT_SOURCE_DISABLED
		camera.environment.reflected_light_source = Environment.REFLECTION_SOURCE_DISABLED
	viewport.add_child(scene)
	viewport.add_child(camera)
	var tree := Engine.get_main_loop() as SceneTree
	tree.root.add_child(viewport)
	camera.make_current()
	var image: Image
	var last_change := Time.get_ticks_msec()
	while not image or Time.get_ticks_msec() - last_change < STEADY_MSEC:
		await tree.process_frame
		RenderingServer.force_draw(false)
		var latest := viewport.get_texture().get_image()
		if not image or latest.get_data() != image.get_data():
			last_change = Time.get_ticks_msec()
		image = latest
	viewport.queue_free()
	return image


## A scene as its files have it, and not as the editor does.
static func from_disk(path: String) -> Node:
	var scene: PackedScene = ResourceLoader.load(path, "", ResourceLoader.CACHE_MODE_IGNORE_DEEP)
	return scene.instantiate()


## Makes every material white and matte, so that a picture shows the irradiance over π.
static func whitened(scene: Node) -> Node:
	for mesh: MeshInstance3D in scene.find_children("*", "MeshInstance3D"):
		for surface in mesh.mesh.get_surface_count():
			var own := mesh.get_active_material(surface) as BaseMaterial3D
			var white := StandardMaterial3D.new()
			white.diffuse_mode = BaseMaterial3D.DIFFUSE_LAMBERT
			white.metallic_specular = 0.0
			if own:
				for property: String in ["normal_enabled", "normal_texture", "normal_scale", "cull_mode", "uv1_scale"]:
					white.set(property, own.get(property))
			mesh.set_surface_override_material(surface, white)
		mesh.material_override = null
	return scene


## The summed difference over the sum of `wanted`, where `mask` is opaque. `found` is multiplied by the factor.
static func difference(found: Image, wanted: Image, mask: Image, factor: float = 1.0) -> float:
	var apart := 0.0
	var total := 0.0
	for y in SIZE.y:
		for x in SIZE.x:
			if mask.get_pixel(x, y).a > 0.99:
				for channel in 3:
					apart += absf(factor * found.get_pixel(x, y)[channel] - wanted.get_pixel(x, y)[channel])
					total += wanted.get_pixel(x, y)[channel]
	return apart / total if total > 0.0 else INF


## Keeps two pictures side by side, for whoever looks into a failure.
static func keep(name: String, found: Image, wanted: Image, factor: float = 1.0) -> void:
	var both := Image.create_empty(2 * SIZE.x, SIZE.y, false, Image.FORMAT_RGB8)
	for y in SIZE.y:
		for x in SIZE.x:
			both.set_pixel(x, y, found.get_pixel(x, y).linear_to_srgb())
			both.set_pixel(SIZE.x + x, y, (wanted.get_pixel(x, y) / factor).linear_to_srgb())
	both.save_png("res://.godot/%s.png" % name.validate_filename())

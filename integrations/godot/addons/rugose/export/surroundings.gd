@tool
extends RefCounted
## The light that comes from all around a level: an even colour, a sky, or a mixture of the two.

const Lamp := preload("lamp.gd")

const PANORAMA_SIZE := Vector2i(256, 128)
## Godot works out a new sky's light within so many frames.
const FRAMES_FOR_A_SKY := 2

## Linear radiance.
var color := Color.BLACK
## Null if there is only the colour.
var sky: Sky

var _sky_energy := 1.0
## From the LightmapGI's directions to the sky's.
var _to_sky: Basis
## Copies of the lights that the sky may show.
var _suns: Array[Dictionary] = []


func _init(lightmap: LightmapGI, suns: Array[DirectionalLight3D]) -> void:
	_to_sky = lightmap.global_basis
	for sun in suns:
		var properties := {"basis": sun.global_basis}
		for property: String in ["light_color", "light_energy", "light_angular_distance", "sky_mode"]:
			properties[property] = sun.get(property)
		_suns.append(properties)
	if lightmap.interior:
		return
	match lightmap.environment_mode:
		LightmapGI.ENVIRONMENT_MODE_SCENE:
			_follow(_environment_of(lightmap))
		LightmapGI.ENVIRONMENT_MODE_CUSTOM_SKY:
			sky = lightmap.environment_custom_sky
			_sky_energy = lightmap.environment_custom_energy
		LightmapGI.ENVIRONMENT_MODE_CUSTOM_COLOR:
			# Godot's baker takes this one colour for linear.
			color = lightmap.environment_custom_color * lightmap.environment_custom_energy


func is_dark() -> bool:
	return not sky and color.get_luminance() <= 0.0


## The sky and the colour, in Rugose's layout: +Y at the top, +X in the middle, and +Z three quarters across.
## Null if Godot cannot draw the sky.
func panorama() -> Image:
	var drawn := await _draw_sky()
	if not drawn:
		return null
	var image := Image.create_empty(PANORAMA_SIZE.x, PANORAMA_SIZE.y, false, Image.FORMAT_RGBF)
	for y in PANORAMA_SIZE.y:
		var from_zenith := PI * (y + 0.5) / PANORAMA_SIZE.y
		for x in PANORAMA_SIZE.x:
			var around := TAU * ((x + 0.5) / PANORAMA_SIZE.x - 0.5)
			var direction := Vector3(cos(around) * sin(from_zenith), cos(from_zenith), sin(around) * sin(from_zenith))
			image.set_pixel(x, y, color + _look_up(drawn, _to_sky * direction) * _sky_energy)
	return image


## The editor's own preview sky is not the game's, so the scene is searched and its world is not asked.
static func _environment_of(lightmap: LightmapGI) -> Environment:
	var root := EditorInterface.get_edited_scene_root()
	for node: Node in [root] + root.find_children("*", "WorldEnvironment"):
		if node is WorldEnvironment and (node as WorldEnvironment).environment:
			return (node as WorldEnvironment).environment
	return lightmap.get_world_3d().fallback_environment


## Takes the ambient light that Godot draws. Where that is disabled, it takes the background, as Godot's baker does.
func _follow(environment: Environment) -> void:
	if not environment:
		return
	var source := environment.ambient_light_source
	var ambient := environment.ambient_light_color.srgb_to_linear() * environment.ambient_light_energy
	var energy := environment.background_energy_multiplier
	if Lamp.has_physical_units():
		energy *= environment.background_intensity

	if source == Environment.AMBIENT_SOURCE_COLOR:
		color = ambient
	elif source == Environment.AMBIENT_SOURCE_SKY or environment.background_mode == Environment.BG_SKY:
		var contribution := environment.ambient_light_sky_contribution
		color = ambient * (1.0 - contribution)
		sky = environment.sky
		# Godot multiplies a sky's light by this energy twice, both when it draws and when it bakes.
		_sky_energy = energy * environment.background_energy_multiplier * contribution
		_to_sky = Basis.from_euler(environment.sky_rotation).inverse() * _to_sky
	elif environment.background_mode == Environment.BG_COLOR:
		color = environment.background_color.srgb_to_linear() * energy
	elif environment.background_mode == Environment.BG_CLEAR_COLOR:
		color = RenderingServer.get_default_clear_color().srgb_to_linear() * energy


## Godot knows a sky's light only once it has drawn that sky. So a copy is drawn in a world of its own.
func _draw_sky() -> Image:
	var environment := Environment.new()
	environment.background_mode = Environment.BG_SKY
	environment.background_intensity = 1.0
	environment.sky = sky.duplicate()
	environment.sky.process_mode = Sky.PROCESS_MODE_QUALITY
	environment.sky.radiance_size = Sky.RADIANCE_SIZE_128
	var camera := Camera3D.new()
	camera.environment = environment
	var viewport := SubViewport.new()
	viewport.size = Vector2i(8, 8)
	viewport.own_world_3d = true
	viewport.render_target_update_mode = SubViewport.UPDATE_ALWAYS
	viewport.add_child(camera)
	for properties in _suns:
		var sun := DirectionalLight3D.new()
		for property: String in properties:
			sun.set(property, properties[property])
		viewport.add_child(sun)

	var tree := Engine.get_main_loop() as SceneTree
	tree.root.add_child(viewport)
	for _frame in FRAMES_FOR_A_SKY:
		await tree.process_frame
		RenderingServer.force_draw(false)
	var image := RenderingServer.sky_bake_panorama(environment.sky.get_rid(), 1.0, false, 2 * PANORAMA_SIZE)
	viewport.queue_free()
	return image


## Godot's panorama has -Z at its left edge, and -X a quarter across. Its pixels are sampled at their corners.
static func _look_up(image: Image, direction: Vector3) -> Color:
	var x := roundi(atan2(-direction.x, -direction.z) / TAU * image.get_width())
	var y := roundi(acos(direction.y) / PI * image.get_height())
	return image.get_pixel(posmod(x, image.get_width()), mini(y, image.get_height() - 1))

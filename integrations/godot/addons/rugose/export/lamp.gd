@tool
extends RefCounted
## One of Godot's lights as a table of a scene file, as bright at every point as Godot draws it.

## A spot's profile has so many steps from its axis to its rim.
const PROFILE_STEPS := 64
## In degrees. A spot that is wider is a point light to Rugose, and its profile alone gives it its shape.
const WIDEST_CONE := 89.0
const MOST_DECAY := 10.0

## docs/scene-files.md lists them.
var keys := {}
## The text of an IES file; empty unless it is a spot.
var profile := ""


func _init(light: Light3D, placed: Transform3D, mode: String, factor: float) -> void:
	var color := light.light_color.srgb_to_linear()
	if has_physical_units():
		color *= light.get_correlated_color().srgb_to_linear()
	keys = {
		"name": light.name,
		"mode": mode,
		"color": [color.r, color.g, color.b],
		"intensity": maxf(factor * light.light_energy * _unit_of(light), 0.0),
	}
	var forward := -placed.basis.z.normalized()
	if light is not OmniLight3D:
		keys["direction"] = [forward.x, forward.y, forward.z]
	if light is DirectionalLight3D:
		keys["type"] = "directional"
		keys["radius"] = light.light_angular_distance
		return

	keys["type"] = "point"
	keys["position"] = [placed.origin.x, placed.origin.y, placed.origin.z]
	keys["radius"] = light.light_size
	keys["range"] = maxf(light.get_param(Light3D.PARAM_RANGE), 1e-6)
	keys["decay"] = clampf(light.get_param(Light3D.PARAM_ATTENUATION), 0.0, MOST_DECAY)
	if light is SpotLight3D:
		_shape_beam(light as SpotLight3D)


static func has_physical_units() -> bool:
	return ProjectSettings.get_setting("rendering/lights_and_shadows/use_physical_light_units")


## The irradiance that an energy of 1 gives at unit distance.
static func _unit_of(light: Light3D) -> float:
	if not has_physical_units():
		return PI
	var lux_or_lumens := light.get_param(Light3D.PARAM_INTENSITY)
	if light is DirectionalLight3D:
		return lux_or_lumens
	return lux_or_lumens / (4.0 * PI if light is OmniLight3D else PI)


## Godot's spot fades by a curve that glTF's cannot follow, so it goes as a photometric profile.
func _shape_beam(spot: SpotLight3D) -> void:
	var rim := clampf(spot.spot_angle, 0.1, 180.0)
	if rim <= WIDEST_CONE:
		keys.merge({"type": "spot", "inner_angle": rim, "outer_angle": minf(1.01 * rim, 90.0)}, true)
	var angles := PackedStringArray()
	var strengths := PackedStringArray()
	for step in PROFILE_STEPS + 1:
		var angle := rim * step / PROFILE_STEPS
		var toward_rim := (1.0 - cos(deg_to_rad(angle))) / (1.0 - cos(deg_to_rad(rim)))
		angles.append(str(angle))
		strengths.append(str(1.0 - minf(toward_rim, 1.0) ** (1.0 / maxf(spot.spot_angle_attenuation, 1e-3))))
	# One lamp of type C, with these vertical angles in a single plane.
	var head := "IESNA:LM-63-2002\nTILT=NONE\n1 -1 1 %d 1 1 2 0 0 0\n1 1 0" % angles.size()
	profile = "\n".join([head, " ".join(angles), "0", " ".join(strengths), ""])

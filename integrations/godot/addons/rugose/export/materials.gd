@tool
extends RefCounted
## Godot's materials as matte glTF ones. As in Godot's own baker, a surface bounces its albedo, less its metallic part.

const Lamp := preload("lamp.gd")

## In pixels. Bounced light shows no detail of a texture, but a shadow shows the holes of a cut-out.
const SIDE_OF_COLORS := 256
const SIDE_OF_CUT_OUTS := 1024
const SIDE_FOR_A_MEAN := 16
## Where there is no material, Godot draws a linear grey of 0.6 that is one fifth metal.
const DEFAULT_ALBEDO := Color(0.48, 0.48, 0.48)
const EXTENSIONS: Array[String] = ["KHR_materials_specular", "KHR_materials_emissive_strength", "KHR_texture_transform"]

## PNG files, by their names.
var images: Dictionary[String, PackedByteArray] = {}
var has_emitter := false
var warnings := PackedStringArray()

var _exposure: float
var _materials: Array[Dictionary] = []
var _material_indices: Dictionary[Material, int] = {}
## The keys are a texture and the side that it was shrunk to.
var _texture_indices: Dictionary[Array, int] = {}


func _init(exposure: float) -> void:
	_exposure = exposure


func index_of(material: Material) -> int:
	if material not in _material_indices:
		_material_indices[material] = _materials.size()
		_materials.append(_convert(_as_standard(material)).merged({"name": _label(material)}))
	return _material_indices[material]


## The keys that they add to the root of a glTF file.
func json() -> Dictionary:
	var root := {"materials": _materials, "extensionsUsed": EXTENSIONS}
	if images:
		root["images"] = images.keys().map(func(name: String) -> Dictionary: return {"uri": name})
		root["textures"] = range(images.size()).map(func(index: int) -> Dictionary: return {"source": index})
	return root


## Any other material gets a standard one to stand in for it.
func _as_standard(material: Material) -> BaseMaterial3D:
	if material is BaseMaterial3D:
		return material
	var standard := StandardMaterial3D.new()
	standard.albedo_color = DEFAULT_ALBEDO.linear_to_srgb()
	var of_shader := material as ShaderMaterial
	if of_shader and of_shader.shader:
		_copy_uniforms(of_shader, standard)
	return standard


func _copy_uniforms(material: ShaderMaterial, standard: StandardMaterial3D) -> void:
	var color: Variant = _color_uniform(material, ["albedo", "albedo_color"])
	standard.albedo_texture = _uniform(material, ["texture_albedo", "albedo_texture", "albedo"], TYPE_OBJECT)
	if color != null or standard.albedo_texture:
		standard.albedo_color = color if color != null else Color.WHITE
	else:
		warnings.append("%s has no uniform named albedo or texture_albedo, so it bounces grey." % _label(material))

	standard.emission_enabled = true
	standard.emission_texture = _uniform(material, ["texture_emission", "emission_texture"], TYPE_OBJECT)
	_set_if_given(standard, "emission", _color_uniform(material, ["emission"]))
	_set_if_given(standard, "emission_energy_multiplier", _uniform(material, ["emission_energy"], TYPE_FLOAT))
	if Lamp.has_physical_units():
		# A shader's emission is in nits already.
		standard.emission_intensity = 1.0
	_set_if_given(standard, "uv1_scale", _uniform(material, ["uv1_scale"], TYPE_VECTOR3))

	# Its holes are taken to be those of its albedo.
	if "ALPHA_SCISSOR_THRESHOLD" in material.shader.code:
		standard.transparency = BaseMaterial3D.TRANSPARENCY_ALPHA_SCISSOR
	elif RegEx.create_from_string(r"\bALPHA\b").search(material.shader.code):
		standard.transparency = BaseMaterial3D.TRANSPARENCY_ALPHA


static func _set_if_given(standard: StandardMaterial3D, property: String, value: Variant) -> void:
	if value != null:
		standard.set(property, value)


## The value of the first of these uniforms that the shader has with this type; null if it has none.
static func _uniform(material: ShaderMaterial, names: Array[String], type: Variant.Type) -> Variant:
	for name in names:
		var value: Variant = material.get_shader_parameter(name)
		if value == null:
			value = RenderingServer.shader_get_parameter_default(material.shader.get_rid(), name)
		if typeof(value) == type and (type != TYPE_OBJECT or value is Texture2D):
			return value
	return null


static func _color_uniform(material: ShaderMaterial, names: Array[String]) -> Variant:
	var vector: Variant = _uniform(material, names, TYPE_VECTOR3)
	return Color(vector[0], vector[1], vector[2]) if vector != null else _uniform(material, names, TYPE_COLOR)


func _convert(material: BaseMaterial3D) -> Dictionary:
	var albedo := material.albedo_color.srgb_to_linear().clamp()
	var matte := albedo * (1.0 - _metallic(material))
	var pbr := {"baseColorFactor": [matte.r, matte.g, matte.b, albedo.a], "metallicFactor": 0}
	var converted := {
		"pbrMetallicRoughness": pbr,
		"doubleSided": material.cull_mode == BaseMaterial3D.CULL_DISABLED,
		"extensions": {"KHR_materials_specular": {"specularFactor": 0}},
	}
	match material.transparency:
		BaseMaterial3D.TRANSPARENCY_ALPHA, BaseMaterial3D.TRANSPARENCY_ALPHA_DEPTH_PRE_PASS:
			converted["alphaMode"] = "BLEND"
		BaseMaterial3D.TRANSPARENCY_ALPHA_SCISSOR, BaseMaterial3D.TRANSPARENCY_ALPHA_HASH:
			converted.merge({"alphaMode": "MASK", "alphaCutoff": material.alpha_scissor_threshold})
	if material.blend_mode == BaseMaterial3D.BLEND_MODE_ADD:
		# A glow that is added to the picture hides nothing.
		converted["alphaMode"] = "BLEND"
		pbr["baseColorFactor"][3] = 0.0
	if material.uv1_triplanar and material.uv1_scale.x != 0.0:
		converted["extras"] = {"rugose": {"triplanarWidth": 1.0 / absf(material.uv1_scale.x)}}

	var side := SIDE_OF_CUT_OUTS if "alphaMode" in converted else SIDE_OF_COLORS
	_add_map(pbr, "baseColorTexture", material.albedo_texture, side, material)
	if material.emission_enabled:
		_add_emission(converted, material)
	return converted


func _add_emission(converted: Dictionary, material: BaseMaterial3D) -> void:
	var color := material.emission.srgb_to_linear()
	var texture := material.emission_texture
	if material.emission_operator == BaseMaterial3D.EMISSION_OP_MULTIPLY:
		# A missing texture is black.
		color = color if texture else Color.BLACK
	elif texture:
		# glTF can only multiply.
		if color.get_luminance() > 0.0:
			warnings.append("%s adds a colour to its emission texture; only the texture is baked." % _label(material))
		color = Color.WHITE

	var peak := maxf(color.r, maxf(color.g, color.b))
	var strength := peak * material.emission_energy_multiplier * _exposure
	if Lamp.has_physical_units():
		strength *= material.emission_intensity
	if strength > 0.0:
		has_emitter = true
		converted["emissiveFactor"] = [color.r / peak, color.g / peak, color.b / peak]
		converted["extensions"]["KHR_materials_emissive_strength"] = {"emissiveStrength": strength}
		_add_map(converted, "emissiveTexture", texture, SIDE_OF_COLORS, material)


## The mean over its map.
func _metallic(material: BaseMaterial3D) -> float:
	var is_orm := material is ORMMaterial3D
	var image := _shrunk(material.orm_texture if is_orm else material.metallic_texture, SIDE_FOR_A_MEAN)
	var factor := 1.0 if is_orm else material.metallic
	if not image:
		return 0.0 if is_orm else factor
	var channel := BaseMaterial3D.TEXTURE_CHANNEL_BLUE if is_orm else material.metallic_texture_channel
	var sum := 0.0
	for y in image.get_height():
		for x in image.get_width():
			var pixel := image.get_pixel(x, y)
			sum += pixel.get_luminance() if channel == BaseMaterial3D.TEXTURE_CHANNEL_GRAYSCALE else pixel[channel]
	return factor * sum / (image.get_width() * image.get_height())


func _add_map(holder: Dictionary, key: String, texture: Texture2D, side: int, material: BaseMaterial3D) -> void:
	if not texture:
		return
	if [texture, side] not in _texture_indices:
		var image := _shrunk(texture, side)
		if not image:
			warnings.append("A texture of %s cannot be read, and is left out." % _label(material))
			return
		_texture_indices[[texture, side]] = images.size()
		images["%d.png" % images.size()] = image.save_png_to_buffer()
	holder[key] = {"index": _texture_indices[[texture, side]]}
	if not material.uv1_triplanar:
		var scale := [material.uv1_scale.x, material.uv1_scale.y]
		var offset := [material.uv1_offset.x, material.uv1_offset.y]
		holder[key]["extensions"] = {"KHR_texture_transform": {"scale": scale, "offset": offset}}


## A plain image of at most this side; null if the texture has none.
static func _shrunk(texture: Texture2D, side: int) -> Image:
	var own := texture.get_image() if texture else null
	if not own or own.is_empty():
		return null
	# Some textures hand out the very image that they keep.
	var image: Image = own.duplicate()
	if image.is_compressed() and image.decompress() != OK:
		return null
	image.convert(Image.FORMAT_RGBA8)
	image.resize(mini(image.get_width(), side), mini(image.get_height(), side), Image.INTERPOLATE_TRILINEAR)
	image.clear_mipmaps()
	return image


static func _label(material: Material) -> String:
	if not material:
		return "default"
	return material.resource_name if material.resource_name else material.resource_path

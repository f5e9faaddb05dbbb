@tool
extends RefCounted
## Makes an ordinary LightmapGIData of the arrays that `rugose export --for godot` writes.

## A directional page has a constant term and three slopes.
const DIRECTIONAL_LAYERS := 4


## A LightmapGIData keeps its texels and probes in the renderer, and a headless Godot's renderer drops them.
static func can_be_saved() -> bool:
	return DisplayServer.get_name() != "headless"


static func export_arguments(baked_path: String, folder: String, is_directional: bool) -> PackedStringArray:
	var arguments := PackedStringArray(["export", baked_path, "--for", "godot", "--output", folder])
	arguments.append_array(["--progress", "json"])
	if is_directional:
		arguments.append("--directional")
	return arguments


## It has no users yet. `exposure` is the factor that its light already has.
static func read(folder: String, is_interior: bool, exposure: float) -> LightmapGIData:
	var summary: Dictionary = JSON.parse_string(FileAccess.get_file_as_string(folder.path_join("light.json")))
	var size := Vector2i(summary["page_size"][0], summary["page_size"][1])
	var pages: int = summary["pages"]
	var is_directional: bool = summary["directional"]

	var data := LightmapGIData.new()
	var layers := pages * (DIRECTIONAL_LAYERS if is_directional else 1)
	data.lightmap_textures = [_texture(_bytes(folder, "lightmap"), size, layers, Image.FORMAT_RGBE9995)]
	data.set_uses_spherical_harmonics(is_directional)
	data.set("_uses_packed_directional", is_directional)
	if summary["shadow_mask"]:
		data.shadowmask_textures = [_texture(_bytes(folder, "shadowmask"), size, pages, Image.FORMAT_R8)]
	var probes := _probes(folder, summary["probe_bounds"])
	data.set("probe_data", probes.merged({"interior": is_interior, "baked_exposure": exposure}))
	return data


## `placement` is one of a baked node's `lightmaps`.
static func add_user(data: LightmapGIData, path: NodePath, placement: Dictionary, sub_instance: int = -1) -> void:
	var offset := Vector2(placement["offset"][0], placement["offset"][1])
	var scale := Vector2(placement["scale"][0], placement["scale"][1])
	data.add_user(path, Rect2(offset, scale), placement["page"], sub_instance)


static func save(data: LightmapGIData, path: String) -> Error:
	var status := ResourceSaver.save(data, path, ResourceSaver.FLAG_COMPRESS)
	if status == OK:
		data.take_over_path(path)
	return status


static func _texture(texels: PackedByteArray, size: Vector2i, layers: int, format: Image.Format) -> Texture2DArray:
	@warning_ignore("integer_division")
	var layer_bytes := texels.size() / layers
	var images: Array[Image] = []
	for layer in layers:
		var own := texels.slice(layer * layer_bytes, (layer + 1) * layer_bytes)
		images.append(Image.create_from_data(size.x, size.y, false, format, own))
	var texture := Texture2DArray.new()
	texture.create_from_images(images)
	return texture


static func _probes(folder: String, bounds: Array) -> Dictionary:
	var least := Vector3(bounds[0][0], bounds[0][1], bounds[0][2])
	var most := Vector3(bounds[1][0], bounds[1][1], bounds[1][2])
	return {
		"bounds": AABB(least, most - least),
		"points": _bytes(folder, "points").to_vector3_array(),
		"sh": _bytes(folder, "sh").to_color_array(),
		"tetrahedra": _bytes(folder, "tetrahedra").to_int32_array(),
		"bsp": _bytes(folder, "bsp").to_int32_array(),
	}


static func _bytes(folder: String, name: String) -> PackedByteArray:
	return FileAccess.get_file_as_bytes(folder.path_join(name + ".bin"))

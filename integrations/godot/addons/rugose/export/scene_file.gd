@tool
extends RefCounted
## Writes a level as Rugose reads it: a glTF model, and a scene file with its lights and its sky.

const Level := preload("level.gd")
const Model := preload("model.gd")

const NAME := "level.toml"
const MODEL_NAME := "level.gltf"
const SKY_NAME := "sky.exr"


## Returns why that failed, or nothing.
static func write(level: Level, folder: String) -> String:
	if not level.instances.any(func(instance: Level.Instance) -> bool: return instance.has_lightmap):
		return "There is nothing to bake: no visible mesh below the LightmapGI's parent has UV2 and the GI Mode Static."
	var model := Model.new(level)
	await model.add_instances()
	var is_shining := func(lamp: Level.Lamp) -> bool: return lamp.keys["intensity"] > 0.0
	if not level.lamps.any(is_shining) and level.surroundings.is_dark() and not model.materials.has_emitter:
		return "There is no light to bake: no lamp has a Bake Mode, nothing emits, and the environment is dark."

	var files := model.files(MODEL_NAME)
	var keys := {"version": 1, "model": MODEL_NAME}
	if level.surroundings.sky:
		var panorama := await level.surroundings.panorama()
		if not panorama:
			return "Godot could not draw the sky. Give the LightmapGI a custom colour instead."
		files[SKY_NAME] = panorama.save_exr_to_buffer()
		keys.merge({"environment": SKY_NAME, "environment_intensity": level.exposure})
	else:
		var color := level.surroundings.color * level.exposure
		keys["sky"] = [color.r, color.g, color.b]

	var text := _table(keys)
	for lamp in level.lamps:
		text += "\n[[lights]]\n" + _table(lamp.keys)
		if lamp.profile:
			var profile_name := lamp.profile.md5_text() + ".ies"
			files[profile_name] = lamp.profile.to_utf8_buffer()
			text += _table({"profile": profile_name})
	files[NAME] = text.to_utf8_buffer()
	return _replace_files(folder, files)


## JSON's strings, numbers and lists are also TOML's.
static func _table(keys: Dictionary) -> String:
	var text := ""
	for key: String in keys:
		text += "%s = %s\n" % [key, JSON.stringify(keys[key])]
	return text


## The caches are folders, and stay.
static func _replace_files(folder: String, files: Dictionary[String, PackedByteArray]) -> String:
	var status := DirAccess.make_dir_recursive_absolute(folder)
	if status != OK:
		return "%s could not be made: %s." % [folder, error_string(status)]
	for name in DirAccess.get_files_at(folder):
		DirAccess.remove_absolute(folder.path_join(name))
	for name in files:
		var file := FileAccess.open(folder.path_join(name), FileAccess.WRITE)
		if not file or not file.store_buffer(files[name]):
			return "%s could not be written." % folder.path_join(name)
	return ""

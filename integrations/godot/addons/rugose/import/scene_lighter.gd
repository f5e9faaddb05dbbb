@tool
extends EditorScenePostImportPlugin
## The second half of importing a GLB that Rugose baked: it gives the LightmapGI its light.
##
## The light is saved beside the GLB and used again while that is unchanged. So whoever has both files can import the
## level without Rugose, and so can a headless Godot, which could not save the light.

const BakedFile := preload("../baked_file.gd")
const Conversion := preload("conversion.gd")
const GltfReader := preload("gltf_reader.gd")
const LightData := preload("../light_data.gd")

## On the saved light: a digest of what it was made from.
const SOURCE := &"rugose_source"
const WHOLE_PAGE := {"page": 0, "scale": [1.0, 1.0], "offset": [0.0, 0.0]}
## The importer's choice of Light Baking that replaces every UV2.
const STATIC_LIGHTMAPS := 2


func _post_process(scene: Node) -> void:
	for lightmap: LightmapGI in scene.find_children("*", "LightmapGI"):
		if lightmap.has_meta(GltfReader.CONVERSION):
			var conversion: Conversion = lightmap.get_meta(GltfReader.CONVERSION)
			lightmap.remove_meta(GltfReader.CONVERSION)
			_light(scene, lightmap, conversion)


func _light(scene: Node, lightmap: LightmapGI, conversion: Conversion) -> void:
	if get_option_value("meshes/light_baking") == STATIC_LIGHTMAPS:
		push_error("Rugose: Static Lightmaps replaces the UV2 of %s. Set Light Baking to Static." % conversion.path)
		return
	var placements: Dictionary[NodePath, Dictionary] = {}
	for mesh: MeshInstance3D in scene.find_children("*", "MeshInstance3D"):
		var marks := BakedFile.marks_of({"extras": mesh.get_meta("extras", {})})
		var own: Array = marks.get("lightmaps", [WHOLE_PAGE] if conversion.marks["version"] == 1 else [])
		mesh.gi_mode = GeometryInstance3D.GI_MODE_STATIC if own else GeometryInstance3D.GI_MODE_DYNAMIC
		if own:
			placements[lightmap.get_path_to(mesh)] = own[0]

	if get_option_value("nodes/apply_root_scale"):
		# The importer has scaled the meshes, and the probes are in this node's space.
		lightmap.scale *= get_option_value("nodes/root_scale")
	var data := _saved_or_new(conversion, placements)
	if data:
		if data.shadowmask_textures:
			lightmap.shadowmask_mode = LightmapGIData.SHADOWMASK_MODE_REPLACE
		lightmap.light_data = data


func _saved_or_new(conversion: Conversion, placements: Dictionary[NodePath, Dictionary]) -> LightmapGIData:
	var data_path := conversion.path + ".lmbake"
	var source := (FileAccess.get_md5(conversion.path) + str(placements.keys())).md5_text()
	var saved: LightmapGIData = load(data_path) if FileAccess.file_exists(data_path) else null
	if saved and saved.get_meta(SOURCE, "") == source:
		return saved
	if not LightData.can_be_saved():
		var advice := "Import it once in the editor, and keep %s with it." % data_path
		push_error("Rugose: a headless Godot imports %s without its light. %s" % [conversion.path, advice])
		return null
	if not conversion.run():
		return null

	var data := LightData.read(conversion.folder, false, 1.0)
	data.set_meta(SOURCE, source)
	for path in placements:
		LightData.add_user(data, path, placements[path])
	var status := LightData.save(data, data_path)
	if status != OK:
		push_error("Rugose: %s could not be written: %s." % [data_path, error_string(status)])
	return data

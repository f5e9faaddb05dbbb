@tool
extends GLTFDocumentExtension
## The first half of importing a GLB that Rugose baked. It makes the file one that Godot can read, sets up its lights,
## and adds a LightmapGI, which scene_lighter.gd fills in once the meshes have their final names.

const BakedFile := preload("../baked_file.gd")
const Conversion := preload("conversion.gd")

## The key under which a Conversion waits, in the state and then on the LightmapGI.
const CONVERSION := &"rugose_conversion"
const MESHOPT := "EXT_meshopt_compression"


func _import_preflight(state: GLTFState, extensions: PackedStringArray) -> Error:
	var path := state.base_path.path_join(state.filename + ".glb")
	if "lightmap" not in BakedFile.marks_of(state.json) or not FileAccess.file_exists(path):
		return ERR_SKIP
	var conversion := Conversion.new(path, state.json)
	state.set_additional_data(CONVERSION, conversion)
	if MESHOPT in extensions and conversion.run():
		state.json = BakedFile.read_json(conversion.plain_model_path())
		state.glb_data = BakedFile.read_binary(conversion.plain_model_path())
	_move_lightmap_uvs(state.json, conversion.marks)
	return OK


func _import_node(state: GLTFState, gltf_node: GLTFNode, json: Dictionary, node: Node) -> Error:
	if node is Light3D:
		var of_light: Dictionary = state.json["extensions"]["KHR_lights_punctual"]["lights"][gltf_node.light]
		var conversion: Conversion = state.get_additional_data(CONVERSION)
		_set_up_light(node as Light3D, of_light, json, conversion.marks["lightmap"])
	return OK


func _import_post(state: GLTFState, root: Node) -> Error:
	var lightmap := LightmapGI.new()
	lightmap.name = "LightmapGI"
	lightmap.set_meta(CONVERSION, state.get_additional_data(CONVERSION))
	root.add_child(lightmap, true)
	lightmap.owner = root
	return OK


## Godot's UV2 is always glTF's second set.
static func _move_lightmap_uvs(json: Dictionary, marks: Dictionary) -> void:
	for node: Dictionary in json.get("nodes", []):
		var own := BakedFile.marks_of(node)
		var uv_set: int = own.get("texCoord", marks["lightmap"]["texCoord"] if marks["version"] == 1 else 1)
		if "mesh" not in node or uv_set == 1:
			continue
		for primitive: Dictionary in json["meshes"][int(node["mesh"])]["primitives"]:
			var attributes: Dictionary = primitive["attributes"]
			if "TEXCOORD_%d" % uv_set in attributes:
				attributes["TEXCOORD_1"] = attributes["TEXCOORD_%d" % uv_set]


static func _set_up_light(light: Light3D, of_light: Dictionary, of_node: Dictionary, lightmap: Dictionary) -> void:
	# Godot's importer takes glTF's intensity for an energy, which it then draws π times as bright.
	light.light_energy /= PI
	light.set_param(Light3D.PARAM_ATTENUATION, BakedFile.marks_of(of_light).get("decay", 2.0))
	# Blender can put a property on the lamp or on its object.
	var extras := BakedFile.extras_of(of_light).merged(BakedFile.extras_of(of_node))
	var mode := str(extras.get("rugose_mode")).strip_edges().to_lower()
	if mode == "live":
		light.light_bake_mode = Light3D.BAKE_DISABLED
	elif mode == "indirect" or "rugose_mask_channel" in extras or lightmap.get("liveLamps"):
		light.light_bake_mode = Light3D.BAKE_DYNAMIC
	else:
		light.light_bake_mode = Light3D.BAKE_STATIC
	# A static light still shines on what moves, and would reach that through the walls.
	light.shadow_enabled = true

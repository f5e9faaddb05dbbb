@tool
extends RefCounted
## A level's meshes as glTF, with a node for each instance in their order. It holds only what a bake needs, which is
## much quicker to write than what Godot's exporter does.

const Level := preload("level.gd")
const Materials := preload("materials.gd")
const Surfaces := preload("surfaces.gd")

const BINARY_NAME := "level.bin"
## glTF's numbers for the types of components.
const UNSIGNED_INT := 5125
const FLOAT := 5126
## The editor draws a frame after this much work.
const WORK_MSEC := 50

var materials: Materials

var _level: Level
var _binary := PackedByteArray()
var _views: Array[Dictionary] = []
var _accessors: Array[Dictionary] = []
var _meshes: Array[Dictionary] = []
var _nodes: Array[Dictionary] = []
## The keys are a mesh, followed by its materials.
var _mesh_indices: Dictionary[Array, int] = {}


func _init(level: Level) -> void:
	_level = level
	materials = Materials.new(level.exposure)


func add_instances() -> void:
	var last_frame := Time.get_ticks_msec()
	for instance in _level.instances:
		var marks := {"rugose_role": "caster"}
		if instance.has_lightmap:
			marks = {"rugose_role": "static", "rugose_texel_density": instance.texel_density}
		_nodes.append(
			{"name": instance.label, "mesh": _mesh_of(instance), "matrix": _matrix(instance.transform), "extras": marks}
		)
		if Time.get_ticks_msec() - last_frame > WORK_MSEC:
			await (Engine.get_main_loop() as SceneTree).process_frame
			last_frame = Time.get_ticks_msec()
	_level.warnings.append_array(materials.warnings)


## The contents of the model's files, by their names.
func files(name: String) -> Dictionary[String, PackedByteArray]:
	var json := {
		"asset": {"version": "2.0", "generator": "Rugose for Godot"},
		"scene": 0,
		"scenes": [{"nodes": range(_nodes.size())}],
		"nodes": _nodes,
		"meshes": _meshes,
		"accessors": _accessors,
		"bufferViews": _views,
		"buffers": [{"uri": BINARY_NAME, "byteLength": _binary.size()}],
	}
	json.merge(materials.json())
	var all := materials.images.duplicate()
	all[name] = JSON.stringify(json, "", true, true).to_utf8_buffer()
	all[BINARY_NAME] = _binary
	return all


func _mesh_of(instance: Level.Instance) -> int:
	var key: Array = [instance.mesh] + instance.materials
	if key not in _mesh_indices:
		var primitives: Array[Dictionary] = []
		for surface in Surfaces.of_triangles(instance.mesh):
			primitives.append(_primitive(instance.mesh.surface_get_arrays(surface), instance.materials[surface]))
		_mesh_indices[key] = _meshes.size()
		_meshes.append({"name": instance.label, "primitives": primitives})
	return _mesh_indices[key]


func _primitive(arrays: Array, material: Material) -> Dictionary:
	var standard := material as BaseMaterial3D
	var is_inside_out := standard and standard.cull_mode == BaseMaterial3D.CULL_FRONT
	var positions: PackedVector3Array = arrays[Mesh.ARRAY_VERTEX]
	var count := positions.size()
	var attributes := {"POSITION": _accessor(positions.to_byte_array(), count, "VEC3")}

	if arrays[Mesh.ARRAY_NORMAL] != null:
		var normals: PackedVector3Array = arrays[Mesh.ARRAY_NORMAL]
		if is_inside_out:
			normals = Transform3D(Basis.from_scale(-Vector3.ONE), Vector3.ZERO) * normals
		attributes["NORMAL"] = _accessor(normals.to_byte_array(), count, "VEC3")
	# glTF has no second set without a first.
	attributes["TEXCOORD_0"] = _uv_accessor(arrays[Mesh.ARRAY_TEX_UV], count)
	if arrays[Mesh.ARRAY_TEX_UV2] != null:
		attributes["TEXCOORD_1"] = _uv_accessor(arrays[Mesh.ARRAY_TEX_UV2], count)
	if standard and standard.vertex_color_use_as_albedo and arrays[Mesh.ARRAY_COLOR] != null:
		var colors: PackedColorArray = arrays[Mesh.ARRAY_COLOR]
		if standard.vertex_color_is_srgb:
			colors = PackedColorArray(Array(colors).map(func(color: Color) -> Color: return color.srgb_to_linear()))
		attributes["COLOR_0"] = _accessor(colors.to_byte_array(), count, "VEC4")

	var indices := PackedInt32Array(range(count) if arrays[Mesh.ARRAY_INDEX] == null else arrays[Mesh.ARRAY_INDEX])
	if not is_inside_out:
		# Godot's fronts are clockwise, and glTF's are not. Turning the whole list round turns every triangle.
		indices.reverse()
	return {
		"attributes": attributes,
		"indices": _accessor(indices.to_byte_array(), indices.size(), "SCALAR", UNSIGNED_INT),
		"material": materials.index_of(material),
	}


## `given` is null if the surface lacks the set.
func _uv_accessor(given: Variant, count: int) -> int:
	var uvs: PackedVector2Array = given if given != null else PackedVector2Array()
	uvs.resize(count)
	return _accessor(uvs.to_byte_array(), count, "VEC2")


func _accessor(bytes: PackedByteArray, count: int, type: String, component: int = FLOAT) -> int:
	_views.append({"buffer": 0, "byteOffset": _binary.size(), "byteLength": bytes.size()})
	_binary.append_array(bytes)
	_accessors.append({"bufferView": _views.size() - 1, "count": count, "type": type, "componentType": component})
	return _accessors.size() - 1


static func _matrix(transform: Transform3D) -> Array[float]:
	var numbers: Array[float] = []
	for column: Vector3 in [transform.basis.x, transform.basis.y, transform.basis.z, transform.origin]:
		numbers.append_array([column.x, column.y, column.z, 0.0])
	numbers[-1] = 1.0
	return numbers

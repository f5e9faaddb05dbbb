@tool
extends RefCounted
## What a LightmapGI bakes: all that is below its parent, in the LightmapGI's own space, as Godot's baker has it.

const Lamp := preload("lamp.gd")
const Surfaces := preload("surfaces.gd")
const Surroundings := preload("surroundings.gd")

## The limits of Rugose's texel density.
const LEAST_DENSITY := 1.0 / 64.0
const MOST_DENSITY := 64.0
## A warning names no more nodes than this.
const MOST_NAMED := 8
const NO_UV2 := (
	"A mesh without UV2 is left out. Use Mesh > Unwrap UV2 or Add UV2, or import it as Static Lightmaps. "
	+ "If it moves, set its GI Mode to Dynamic."
)


## A mesh at a place.
class Instance:
	var label: String
	var mesh: Mesh
	## One for each surface; null for Godot's default.
	var materials: Array[Material] = []
	var transform: Transform3D
	## Without one, it only casts shadows and bounces light.
	var has_lightmap := false
	var texel_density := 1.0
	## How a LightmapGIData names it.
	var path: NodePath
	var sub_instance := -1


var instances: Array[Instance] = []
var lamps: Array[Lamp] = []
var surroundings: Surroundings
## The factor that the LightmapGI's camera attributes put on all light.
var exposure := 1.0
var warnings := PackedStringArray()

var _lightmap: LightmapGI
var _to_own_space: Transform3D
var _suns: Array[DirectionalLight3D] = []
## For each reason why nodes get no lightmap, their names.
var _unmapped: Dictionary[String, PackedStringArray] = {}


func _init(lightmap: LightmapGI) -> void:
	_lightmap = lightmap
	_to_own_space = lightmap.global_transform.affine_inverse()
	exposure = _exposure_of(lightmap.camera_attributes)
	_visit(lightmap.get_parent())
	surroundings = Surroundings.new(lightmap, _suns)
	for reason in _unmapped:
		var names := _unmapped[reason]
		var rest := " and %d more" % (names.size() - MOST_NAMED) if names.size() > MOST_NAMED else ""
		warnings.append("No lightmap for %s%s. %s" % [", ".join(names.slice(0, MOST_NAMED)), rest, reason])


## Painting a GridMap throws away the meshes that it merged, and with them their UV2.
func has_same_grid_maps(lightmap: LightmapGI) -> bool:
	for instance in instances:
		var node := lightmap.get_node_or_null(instance.path) if instance.sub_instance == 0 else null
		if node and instance.mesh not in node.call("get_bake_meshes"):
			return false
	return true


func _visit(node: Node) -> void:
	# Godot bakes a hidden light too, which is how one is made to cost nothing in the game.
	if node is Light3D:
		_add_light(node as Light3D)
	elif node is Node3D and (node as Node3D).is_visible_in_tree():
		if node is GeometryInstance3D:
			_add_geometry(node as GeometryInstance3D)
		elif node.has_method("get_bake_meshes"):
			_add_grid_map(node as Node3D)
	for child in node.get_children():
		# A node without an owner is not saved: it is some tool's helper. A viewport has a world of its own.
		if child.owner and child is not SubViewport:
			_visit(child)


func _add_geometry(node: GeometryInstance3D) -> void:
	if node.gi_mode != GeometryInstance3D.GI_MODE_STATIC:
		return
	if node is MeshInstance3D:
		_add_mesh_instance(node as MeshInstance3D)
	elif node.cast_shadow == GeometryInstance3D.SHADOW_CASTING_SETTING_OFF or _moves(node):
		return
	elif node is MultiMeshInstance3D:
		_add_multi_mesh(node as MultiMeshInstance3D)
	elif node is CSGShape3D:
		_add_csg(node as CSGShape3D)


func _add_mesh_instance(node: MeshInstance3D) -> void:
	if node.mesh and not Surfaces.have_uv2(node.mesh):
		# Static is the default, so this is also what a player's mesh looks like. Godot's baker leaves it out too.
		if not _moves(node):
			_note_unmapped(node, NO_UV2)
		return
	var instance := _add(node, node.mesh, Transform3D.IDENTITY, node.material_override)
	if not instance:
		return
	for surface in instance.materials.size():
		instance.materials[surface] = node.get_active_material(surface)
	instance.has_lightmap = node.cast_shadow != GeometryInstance3D.SHADOW_CASTING_SETTING_SHADOWS_ONLY
	instance.texel_density = clampf(instance.texel_density * node.gi_lightmap_texel_scale, LEAST_DENSITY, MOST_DENSITY)


## Whether it is a part of a body or a skeleton, whatever its GI Mode says.
static func _moves(node: Node) -> bool:
	if node is CharacterBody3D or node is RigidBody3D or node is AnimatableBody3D or node is Skeleton3D:
		return true
	return node.get_parent() is Node3D and _moves(node.get_parent())


func _add_multi_mesh(node: MultiMeshInstance3D) -> void:
	var multi_mesh := node.multimesh
	if not multi_mesh or multi_mesh.transform_format != MultiMesh.TRANSFORM_3D:
		return
	var shown := multi_mesh.visible_instance_count
	for index in multi_mesh.instance_count if shown < 0 else shown:
		_add(node, multi_mesh.mesh, multi_mesh.get_instance_transform(index), node.material_override)
	_note_unmapped(node, "Godot draws a MultiMesh without one, so it only casts shadows and bounces light.")


func _add_csg(node: CSGShape3D) -> void:
	if node.is_root_shape():
		_add(node, node.bake_static_mesh(), Transform3D.IDENTITY, node.material_override)
		_note_unmapped(node, "CSG only casts shadows and bounces light: use CSG > Bake Mesh Instance, and unwrap that.")


## A GridMap merges and unwraps its cells when asked for this list. Each mesh is followed by its transform.
func _add_grid_map(node: Node3D) -> void:
	var root := EditorInterface.get_edited_scene_root()
	if node.owner and node.owner != root and not root.is_editable_instance(node.owner):
		_note_unmapped(node, "In the game, a GridMap of another scene loses its UV2. Turn on Editable Children.")
	var parts: Array = node.call("get_bake_meshes")
	for index in range(0, parts.size(), 2):
		var instance := _add(node, parts[index], parts[index + 1], null)
		if instance:
			instance.has_lightmap = Surfaces.have_uv2(instance.mesh)
			instance.sub_instance = index >> 1


## Returns null if there is nothing to add.
func _add(node: Node3D, mesh: Mesh, within_node: Transform3D, override: Material) -> Instance:
	var transform := _to_own_space * node.global_transform * within_node
	if not mesh or Surfaces.of_triangles(mesh).is_empty() or transform.basis.determinant() == 0.0:
		return null
	var instance := Instance.new()
	instance.label = _label(node)
	instance.mesh = mesh
	instance.transform = transform
	instance.texel_density = clampf(_lightmap.texel_scale, LEAST_DENSITY, MOST_DENSITY)
	instance.path = _lightmap.get_path_to(node)
	for surface in mesh.get_surface_count():
		instance.materials.append(override if override else mesh.surface_get_material(surface))
	instances.append(instance)
	return instance


func _add_light(light: Light3D) -> void:
	if light.editor_only:
		return
	var sun := light as DirectionalLight3D
	if sun and sun.is_visible_in_tree():
		_suns.append(sun)
	if light.light_bake_mode == Light3D.BAKE_DISABLED or (sun and sun.sky_mode == sun.SKY_MODE_SKY_ONLY):
		return
	if light.light_negative:
		warnings.append("%s is a negative light, which is left out." % _label(light))
		return

	var placed := _to_own_space * light.global_transform
	var bounces := light.light_indirect_energy
	if light.light_bake_mode == Light3D.BAKE_DYNAMIC:
		lamps.append(Lamp.new(light, placed, "mixed" if sun and _has_free_mask() else "indirect", exposure * bounces))
		return
	lamps.append(Lamp.new(light, placed, "baked", exposure))
	if bounces > 1.0:
		lamps.append(Lamp.new(light, placed, "indirect", exposure * (bounces - 1.0)))
	elif bounces < 1.0:
		warnings.append("%s is static, so its Indirect Energy counts as 1." % _label(light))


## Godot's shadow mask serves one light.
func _has_free_mask() -> bool:
	var is_masked := func(lamp: Lamp) -> bool: return lamp.keys["mode"] == "mixed"
	return _lightmap.shadowmask_mode != LightmapGIData.SHADOWMASK_MODE_NONE and not lamps.any(is_masked)


func _note_unmapped(node: Node, reason: String) -> void:
	_unmapped[reason] = _unmapped.get(reason, PackedStringArray()) + PackedStringArray([_label(node)])


func _label(node: Node) -> String:
	return str(_lightmap.get_parent().get_path_to(node)) if node != _lightmap.get_parent() else str(node.name)


## Godot does not tell scripts this factor, so these are the formulas of its CameraAttributes.
static func _exposure_of(attributes: CameraAttributes) -> float:
	if not attributes:
		return 1.0
	if not Lamp.has_physical_units():
		return attributes.exposure_multiplier
	var physical := attributes as CameraAttributesPhysical
	if not physical:
		return attributes.exposure_sensitivity / 3_072_007.0
	return physical.exposure_sensitivity / (120.0 * physical.exposure_aperture ** 2 * physical.exposure_shutter_speed)

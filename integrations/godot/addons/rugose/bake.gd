@tool
extends RefCounted
## One bake of a LightmapGI: it sends the level, runs Rugose, and gives the node its light. The earlier light stays
## until the last step.

signal progressed(stage: String, done: float)

const BakedFile := preload("baked_file.gd")
const Level := preload("export/level.gd")
const LightData := preload("light_data.gd")
const Program := preload("program.gd")
const Run := preload("run.gd")
const SceneFile := preload("export/scene_file.gd")

## Rugose's quality for each of LightmapGI's.
const QUALITIES: Array[String] = ["draft", "standard", "high", "high"]
## Rugose makes no page that is larger.
const LARGEST_PAGE := 8192

## Why it failed; empty if it did not.
var error := ""
var warnings := PackedStringArray()
var is_cancelled := false
## The file that holds the light; empty unless the bake succeeded.
var saved_path := ""
## Rugose's own account, as `bake --json` prints it.
var report := {}
var seconds := 0.0
## Where the files for Rugose and from it are kept. It is in `.godot`, which is neither exported nor committed.
var folder := ""

var _run: Run


func run(lightmap: LightmapGI, program: String) -> void:
	var start := Time.get_ticks_msec()
	error = _fault_of(lightmap)
	if not error:
		error = Program.fault(program)
	if not error:
		await _run_steps(lightmap, program)
	seconds = (Time.get_ticks_msec() - start) / 1000.0


func cancel() -> void:
	is_cancelled = true
	if _run:
		_run.stop()


func _run_steps(lightmap: LightmapGI, program: String) -> void:
	# All that is needed of the scene is read before the first await, since the user may edit it from then on.
	var level := Level.new(lightmap)
	var data_path := _data_path(lightmap)
	folder = ProjectSettings.globalize_path("res://.godot/rugose").path_join(data_path.md5_text())
	var baked_path := folder.path_join("baked.glb")
	var bake_arguments := _bake_arguments(lightmap, baked_path)
	var export_arguments := LightData.export_arguments(baked_path, folder.path_join("light"), lightmap.directional)
	var is_interior := lightmap.interior
	var scene_path := lightmap.owner.scene_file_path
	var node_path := lightmap.owner.get_path_to(lightmap)

	progressed.emit("sending", 0.0)
	error = await SceneFile.write(level, folder)
	warnings = level.warnings
	if error or not await _succeeds(program, bake_arguments):
		return
	report = _run.report
	progressed.emit("fetching", 1.0)
	if not await _succeeds(program, export_arguments):
		return

	var data := LightData.read(folder.path_join("light"), is_interior, level.exposure)
	_add_users(data, level, BakedFile.read_json(baked_path))
	# Godot builds a scene's nodes anew when a scene that it instances is saved, so the node is looked up again.
	var root := await _when_edited(scene_path)
	var target := root.get_node_or_null(node_path) as LightmapGI if root else null
	if is_cancelled:
		return
	if not target:
		error = "%s was closed, or lost its %s, before the bake ended." % [scene_path, node_path]
	elif not level.has_same_grid_maps(target):
		error = "A GridMap changed during the bake. Bake again."
	else:
		_install(target, data, data_path)


## Waits until the scene's tab is the active one, so that the undo step lands in that scene. Null if it is closed.
func _when_edited(scene_path: String) -> Node:
	while scene_path in EditorInterface.get_open_scenes() and not is_cancelled:
		var root := EditorInterface.get_edited_scene_root()
		if root and root.scene_file_path == scene_path:
			return root
		progressed.emit("waiting for " + scene_path.get_file(), 1.0)
		await (Engine.get_main_loop() as SceneTree).process_frame
	return null


func _fault_of(lightmap: LightmapGI) -> String:
	if not LightData.can_be_saved():
		return "A headless Godot cannot save baked light. Run it without --headless; on a server, under xvfb-run."
	if not lightmap.owner:
		return "A LightmapGI bakes all that is below its parent, so it cannot be the scene's root."
	if lightmap.owner != EditorInterface.get_edited_scene_root():
		return "This LightmapGI belongs to %s. Open that scene to bake it." % lightmap.owner.scene_file_path
	if not lightmap.owner.scene_file_path:
		return "Save the scene first, since its light is saved beside it."
	if not lightmap.global_basis.is_equal_approx(lightmap.global_basis.orthonormalized()):
		return "The LightmapGI is scaled, by itself or by a parent. Give it a scale of 1."
	return ""


## It is named after the scene, and not after the node's present light, which a copied scene shares with its original.
func _data_path(lightmap: LightmapGI) -> String:
	var path := lightmap.owner.scene_file_path.get_basename()
	if lightmap.owner.find_children("*", "LightmapGI").size() > 1:
		path += "." + str(lightmap.owner.get_path_to(lightmap)).validate_filename()
	return path + ".lmbake"


func _bake_arguments(lightmap: LightmapGI, baked_path: String) -> PackedStringArray:
	var quality := QUALITIES[lightmap.quality]
	var arguments := PackedStringArray(["bake", folder.path_join(SceneFile.NAME), "--output", baked_path])
	# Godot keeps its meshes and their UV2, and its bicubic filter reads two texels beyond a chart.
	arguments.append_array(["--keep-scene", "--keep-uvs", "--gutter", "2", "--progress", "json"])
	arguments.append_array(["--quality", quality, "--cache", folder.path_join("cache-" + quality)])
	if lightmap.generate_probes_subdiv != LightmapGI.GENERATE_PROBES_DISABLED:
		arguments.append("--probes")
	if lightmap.max_texture_size < LARGEST_PAGE:
		arguments.append_array(["--page-size", str(lightmap.max_texture_size)])
	return arguments


func _succeeds(program: String, arguments: PackedStringArray) -> bool:
	if is_cancelled:
		return false
	_run = Run.new(program, arguments)
	_run.progressed.connect(progressed.emit)
	await _run.finish()
	warnings.append_array(_run.warnings)
	if not is_cancelled:
		error = _run.failure()
	return not is_cancelled and not error


## The model has a node for each of the level's instances, in their order, and a kept scene keeps its nodes' indices.
func _add_users(data: LightmapGIData, level: Level, baked: Dictionary) -> void:
	for index in level.instances.size():
		var instance := level.instances[index]
		var marks := BakedFile.marks_of(baked["nodes"][index])
		if marks.get("ownUvs"):
			LightData.add_user(data, instance.path, marks["lightmaps"][0], instance.sub_instance)
		elif instance.has_lightmap:
			warnings.append("The UV2 of %s has no area, so it gets no lightmap." % instance.label)


func _install(lightmap: LightmapGI, data: LightmapGIData, path: String) -> void:
	var earlier := lightmap.light_data
	var earlier_path := earlier.resource_path if earlier else ""
	var status := LightData.save(data, path)
	if status != OK:
		error = "%s could not be written: %s." % [path, error_string(status)]
		return
	lightmap.light_data = data
	saved_path = path

	# One file holds first the one light and then the other, so undo and redo save theirs again.
	var history := EditorInterface.get_editor_undo_redo()
	history.create_action("Bake with Rugose", UndoRedo.MERGE_DISABLE, lightmap)
	history.add_do_method(LightData, "save", data, path)
	history.add_do_property(lightmap, "light_data", data)
	if earlier_path == path:
		history.add_undo_method(LightData, "save", earlier, path)
	history.add_undo_property(lightmap, "light_data", earlier)
	history.commit_action(false)

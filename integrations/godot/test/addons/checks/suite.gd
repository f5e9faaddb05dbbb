@tool
extends RefCounted
## What the tests share: building a scene, pressing the button, and running Rugose.

const Bake := preload("res://addons/rugose/bake.gd")
const BakeBar := preload("res://addons/rugose/bake_bar.gd")
const Program := preload("res://addons/rugose/program.gd")
const Run := preload("res://addons/rugose/run.gd")

var faults := PackedStringArray()


func check(is_true: bool, what: String) -> void:
	if not is_true:
		faults.append(what)
		printerr("  not so: ", what)


func check_near(what: String, error: float, most: float) -> void:
	print("  %s: %.2f%% off" % [what, 100.0 * error])
	check(error <= most, "%s is within %.0f%%" % [what, 100.0 * most])


func next_frame() -> void:
	await (Engine.get_main_loop() as SceneTree).process_frame


## Saves the nodes as a scene with a LightmapGI, opens that in the editor, and returns the LightmapGI.
func open_scene(path: String, nodes: Array[Node]) -> LightmapGI:
	var root := Node3D.new()
	root.name = "Level"
	var lightmap := LightmapGI.new()
	lightmap.name = "LightmapGI"
	lightmap.quality = LightmapGI.BAKE_QUALITY_LOW
	for node: Node in nodes + [lightmap]:
		root.add_child(node, true)
		node.owner = root
	var scene := PackedScene.new()
	scene.pack(root)
	root.free()
	DirAccess.make_dir_recursive_absolute(path.get_base_dir())
	ResourceSaver.save(scene, path)
	EditorInterface.open_scene_from_path(path)
	await next_frame()
	return EditorInterface.get_edited_scene_root().get_node("LightmapGI")


func bar() -> BakeBar:
	return EditorInterface.get_base_control().find_child("RugoseBakeBar", true, false)


## Selects the node and presses the button, as a user does.
func press_bake(lightmap: LightmapGI) -> void:
	EditorInterface.edit_node(lightmap)
	await next_frame()
	check(bar().visible, "the button is shown")
	bar().get_node("Bake").emit_signal.call_deferred("pressed")


func bake(lightmap: LightmapGI) -> Bake:
	await press_bake(lightmap)
	var job: Bake = await bar().finished
	await next_frame()
	for dialog: Window in bar().find_children("*", "AcceptDialog", false, false):
		dialog.hide()
	return job


func rugose(arguments: PackedStringArray) -> void:
	var run := Run.new(Program.find(), arguments + PackedStringArray(["--progress", "json"]))
	run.wait()
	check(not run.failure(), "rugose %s succeeds: %s" % [arguments[0], run.failure()])


## A path for Rugose's files, which the editor does not import.
func scratch(name: String) -> String:
	return ProjectSettings.globalize_path("res://.godot").path_join(name)

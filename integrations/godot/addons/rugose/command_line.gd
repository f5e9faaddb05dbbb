@tool
extends RefCounted
## `godot --editor -- --rugose-bake SCENE...` bakes every LightmapGI of those scenes, saves them, and quits.

const BakeBar := preload("bake_bar.gd")

const FLAG := "--rugose-bake"


static func is_asked_for() -> bool:
	return FLAG in OS.get_cmdline_user_args()


static func run(bar: BakeBar) -> void:
	var tree := Engine.get_main_loop() as SceneTree
	await editor_is_ready()
	var arguments := OS.get_cmdline_user_args()
	var paths := arguments.slice(arguments.find(FLAG) + 1)
	var have_all_baked := not paths.is_empty()
	if not paths:
		push_error("Rugose: %s needs the scenes to bake." % FLAG)
	for path in paths:
		if not await _bake_scene(bar, ProjectSettings.localize_path(path)):
			have_all_baked = false
	tree.quit(0 if have_all_baked else 1)


## Returns once the editor has imported the project's files, and opened its last scenes again.
static func editor_is_ready() -> void:
	var tree := Engine.get_main_loop() as SceneTree
	var files := EditorInterface.get_resource_filesystem()
	# The first scan ends with this signal, after its imports. A plug-in starts before that.
	await files.sources_changed
	await tree.process_frame
	while files.is_scanning():
		await tree.process_frame


static func _bake_scene(bar: BakeBar, path: String) -> bool:
	if ResourceLoader.exists(path, "PackedScene"):
		EditorInterface.open_scene_from_path(path)
		await bar.get_tree().process_frame
	var root := EditorInterface.get_edited_scene_root()
	if not root or root.scene_file_path != path:
		push_error("Rugose: %s cannot be opened as a scene." % path)
		return false

	# One in an instanced scene belongs to that scene's file.
	var lightmaps := root.find_children("*", "LightmapGI").filter(func(node: Node) -> bool: return node.owner == root)
	if not lightmaps:
		push_error("Rugose: %s has no LightmapGI." % path)
		return false
	for lightmap: LightmapGI in lightmaps:
		var job := await bar.bake(lightmap)
		if not job.saved_path:
			return false
	var status := EditorInterface.save_scene()
	if status != OK:
		push_error("Rugose: %s could not be saved: %s." % [path, error_string(status)])
	return status == OK

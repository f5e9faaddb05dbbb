@tool
extends EditorPlugin
## Adds the button, the importers and the command line to the editor. docs/godot.md is the manual.

const BakeBar := preload("bake_bar.gd")
const CommandLine := preload("command_line.gd")
const GltfReader := preload("import/gltf_reader.gd")
const Program := preload("program.gd")
const SceneLighter := preload("import/scene_lighter.gd")

var _bar: BakeBar
var _gltf_reader: GltfReader
var _scene_lighter: SceneLighter


func _enter_tree() -> void:
	Program.add_setting()
	_bar = BakeBar.new()
	add_control_to_container(CONTAINER_SPATIAL_EDITOR_MENU, _bar)
	_gltf_reader = GltfReader.new()
	GLTFDocument.register_gltf_document_extension(_gltf_reader, true)
	_scene_lighter = SceneLighter.new()
	add_scene_post_import_plugin(_scene_lighter)
	if CommandLine.is_asked_for():
		CommandLine.run(_bar)


func _exit_tree() -> void:
	remove_scene_post_import_plugin(_scene_lighter)
	GLTFDocument.unregister_gltf_document_extension(_gltf_reader)
	_bar.cancel()
	remove_control_from_container(CONTAINER_SPATIAL_EDITOR_MENU, _bar)
	_bar.queue_free()


func _handles(object: Object) -> bool:
	return object is LightmapGI


func _edit(object: Object) -> void:
	_bar.select(object as LightmapGI)

@tool
extends RefCounted
## Has Rugose turn a baked GLB's light into Godot's arrays. It runs at most once, and only if the result is needed.

const BakedFile := preload("../baked_file.gd")
const LightData := preload("../light_data.gd")
const Program := preload("../program.gd")
const Run := preload("../run.gd")

var path: String
## The file's own `extras.rugose`.
var marks: Dictionary
var folder: String

var _is_directional := false
var _has_run := false
var _failure := ""


func _init(glb_path: String, json: Dictionary) -> void:
	path = glb_path
	marks = BakedFile.marks_of(json)
	folder = ProjectSettings.globalize_path("res://.godot/rugose").path_join(path.md5_text())
	# Directions take four times the memory, and only a normal map shows them.
	for material: Dictionary in json.get("materials", []):
		_is_directional = _is_directional or "normalTexture" in material


## Returns whether it succeeded, and logs why not.
func run() -> bool:
	if not _has_run:
		_has_run = true
		_failure = _convert()
		if _failure:
			push_error("Rugose: %s is imported without its light. %s" % [path, _failure])
	return not _failure


## Godot reads no meshopt, so for a compressed file Rugose also writes this plain one.
func plain_model_path() -> String:
	return folder.path_join("model.glb")


func _convert() -> String:
	var program := Program.find()
	var fault := Program.fault(program)
	if fault:
		return fault
	var arguments := LightData.export_arguments(ProjectSettings.globalize_path(path), folder, _is_directional)
	var export_run := Run.new(program, arguments)
	export_run.wait()
	return export_run.failure()

@tool
extends HBoxContainer
## The button above the 3D view, with a bake's progress and its Cancel button.

## A bake has ended, well or not.
signal finished(bake: Bake)

const Bake := preload("bake.gd")
const Program := preload("program.gd")

var _selected: LightmapGI
## Null unless one is running.
var _bake: Bake
var _bake_button := Button.new()
var _progress := ProgressBar.new()
var _cancel_button := Button.new()
var _error_dialog := AcceptDialog.new()
var _program_dialog := EditorFileDialog.new()


func _init() -> void:
	name = "RugoseBakeBar"
	_bake_button.name = "Bake"
	_bake_button.theme_type_variation = "FlatButton"
	_bake_button.icon = EditorInterface.get_editor_theme().get_icon("Bake", "EditorIcons")
	_bake_button.pressed.connect(_on_bake_pressed)
	_progress.max_value = 1.0
	_progress.custom_minimum_size.x = 120 * EditorInterface.get_editor_scale()
	_progress.size_flags_vertical = SIZE_SHRINK_CENTER
	_cancel_button.name = "Cancel"
	_cancel_button.text = "Cancel"
	_cancel_button.pressed.connect(cancel)
	_error_dialog.title = "Rugose could not bake"
	_error_dialog.dialog_autowrap = true
	_program_dialog.access = EditorFileDialog.ACCESS_FILESYSTEM
	_program_dialog.file_mode = EditorFileDialog.FILE_MODE_OPEN_FILE
	_program_dialog.title = "Where is the rugose program?"
	_program_dialog.file_selected.connect(_on_program_chosen)
	for child: Node in [_bake_button, _progress, _cancel_button, _error_dialog, _program_dialog]:
		add_child(child)
	_refresh()


func select(lightmap: LightmapGI) -> void:
	_selected = lightmap
	_refresh()


## Bakes, and writes the outcome to the editor's log.
func bake(lightmap: LightmapGI) -> Bake:
	var job := Bake.new()
	_bake = job
	job.progressed.connect(_show_progress)
	_refresh()
	await job.run(lightmap, Program.find())
	_bake = null
	_refresh()

	for warning in job.warnings:
		push_warning("Rugose: " + warning)
	if job.error:
		push_error("Rugose: " + job.error)
	elif not job.is_cancelled:
		print("Rugose: baked %s in %.1f s." % [job.saved_path, job.seconds])
	finished.emit(job)
	return job


func cancel() -> void:
	if _bake:
		_bake.cancel()


func _on_bake_pressed() -> void:
	var program := Program.find()
	if Program.fault(program) and not OS.get_environment("RUGOSE"):
		_program_dialog.popup_file_dialog()
		EditorInterface.get_editor_toaster().push_toast(Program.fault(program), EditorToaster.SEVERITY_WARNING)
		return
	var job := await bake(_selected)
	if job.error:
		_error_dialog.dialog_text = job.error
		_error_dialog.popup_centered(Vector2(480, 0) * EditorInterface.get_editor_scale())
	elif job.warnings:
		var toast := "Rugose has %d warnings; see Output." % job.warnings.size()
		EditorInterface.get_editor_toaster().push_toast(toast, EditorToaster.SEVERITY_WARNING)


func _on_program_chosen(path: String) -> void:
	Program.remember(path)
	_on_bake_pressed.call_deferred()


func _show_progress(stage: String, done: float) -> void:
	_bake_button.text = "Rugose: " + stage.replace("-", " ")
	_progress.value = done


func _refresh() -> void:
	var is_baking := _bake != null
	visible = is_baking or is_instance_valid(_selected)
	_bake_button.text = "Bake with Rugose"
	_bake_button.disabled = is_baking
	_progress.value = 0.0
	_progress.visible = is_baking
	_cancel_button.visible = is_baking

@tool
extends RefCounted
## Finds the rugose program, and checks its version.

const Run := preload("run.gd")

const SETTING := "rugose/program"
## The first version that has all the flags which this add-on gives it.
const LEAST_VERSION: Array[int] = [0, 2, 0]
const VERSION_TIMEOUT_MSEC := 10_000


static func add_setting() -> void:
	var settings := EditorInterface.get_editor_settings()
	if not settings.has_setting(SETTING):
		settings.set_setting(SETTING, "")
	settings.add_property_info({"name": SETTING, "type": TYPE_STRING, "hint": PROPERTY_HINT_GLOBAL_FILE})


static func remember(path: String) -> void:
	EditorInterface.get_editor_settings().set_setting(SETTING, path)


## The variable RUGOSE, else the editor's setting, else the first on the PATH. Empty if there is none.
static func find() -> String:
	var chosen: String = EditorInterface.get_editor_settings().get_setting(SETTING)
	for path: String in [OS.get_environment("RUGOSE"), chosen]:
		if path:
			return path

	var is_windows := OS.get_name() == "Windows"
	var folders := OS.get_environment("PATH").split(";" if is_windows else ":", false)
	# An editor that a desktop starts often lacks Cargo's folder on its PATH.
	folders.append(OS.get_environment("USERPROFILE" if is_windows else "HOME").path_join(".cargo/bin"))
	for folder in folders:
		var path := folder.path_join("rugose.exe" if is_windows else "rugose")
		if path.is_absolute_path() and FileAccess.file_exists(path):
			return path
	return ""


## Why the program at this path cannot be used, or nothing if it can.
static func fault(path: String) -> String:
	if not path:
		return "The rugose program was not found. Put it on the PATH, or name it in the variable RUGOSE."
	if not FileAccess.file_exists(path):
		return "There is no program at %s." % path
	var run := Run.new(path, ["--version"])
	run.wait(VERSION_TIMEOUT_MSEC)
	var version := RegEx.create_from_string(r"^rugose (\d+)\.(\d+)\.(\d+)").search(run.output())
	if not version:
		return "%s is not the rugose program." % path
	var numbers: Array[int] = []
	for part: int in [1, 2, 3]:
		numbers.append(version.get_string(part).to_int())
	if numbers < LEAST_VERSION:
		return "%s is %s, and this add-on needs %d.%d.%d or later." % ([path, version.get_string()] + LEAST_VERSION)
	return ""

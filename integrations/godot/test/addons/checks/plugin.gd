@tool
extends EditorPlugin
## `godot --editor -- --check [START]` runs the tests whose names start so, and quits with 1 if any fails.

const CommandLine := preload("res://addons/rugose/command_line.gd")
const Race := preload("race.gd")
const Suite := preload("suite.gd")

const SUITES := [preload("button_tests.gd"), preload("light_tests.gd"), preload("import_tests.gd")]


func _enter_tree() -> void:
	if "--check" in OS.get_cmdline_user_args():
		_run_all()
	elif "--race" in OS.get_cmdline_user_args():
		_race()


func _race() -> void:
	await CommandLine.editor_is_ready()
	EditorInterface.set_main_screen_editor("Script")
	var arguments := OS.get_cmdline_user_args()
	var sky := arguments[1].split_floats(",")
	var race := Race.new()
	await race.run(Color(sky[0], sky[1], sky[2]), arguments.slice(2))
	get_tree().quit()


func _run_all() -> void:
	await CommandLine.editor_is_ready()
	# The editor's own 3D view would take most of a software driver's time.
	EditorInterface.set_main_screen_editor("Script")
	var arguments := OS.get_cmdline_user_args()
	var start_of_names := arguments[1] if arguments.size() > 1 else "test_"
	var failures := 0
	for script: GDScript in SUITES:
		for method in script.get_script_method_list():
			var test: String = method["name"]
			if test.begins_with(start_of_names):
				var suite: Suite = script.new()
				var start := Time.get_ticks_msec()
				# A script error ends a function with null, so each test says that it came to its end.
				var has_passed: bool = await suite.call(test) == true and suite.faults.is_empty()
				print("%s %s (%d s)" % ["ok" if has_passed else "FAILED", test, (Time.get_ticks_msec() - start) / 1e3])
				failures += 0 if has_passed else 1
	get_tree().quit(1 if failures else 0)

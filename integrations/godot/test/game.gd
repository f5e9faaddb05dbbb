extends SceneTree
## Plays the level that the command line baked, in a project that no longer has the add-on.

const Pictures := preload("res://addons/checks/pictures.gd")


func _initialize() -> void:
	await process_frame
	var found := await Pictures.draw(Pictures.from_disk("res://Niveau d'été/la cour.tscn"))
	var wanted := Image.load_from_file(ProjectSettings.globalize_path("res://.godot/corner.exr"))
	var error := Pictures.difference(found, wanted, wanted)
	print("the game: %.2f%% off" % (100.0 * error))
	quit(0 if error <= 0.03 else 1)

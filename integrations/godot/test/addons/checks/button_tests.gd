@tool
extends "suite.gd"
## The button, from a level to its picture, and all that can go wrong on the way.

const Pictures := preload("pictures.gd")
const Props := preload("props.gd")

const CORNER := "res://Niveau d'été/la cour.tscn"


func test_a_level_with_a_moving_ball_looks_as_it_does_in_rugose() -> bool:
	var lightmap := await open_scene(CORNER, Props.corner())
	lightmap.quality = LightmapGI.BAKE_QUALITY_MEDIUM
	var job := await bake(lightmap)
	check(not job.error and not job.warnings, "the bake has nothing to say: %s %s" % [job.error, job.warnings])
	EditorInterface.save_scene_as(CORNER, false)
	check(not ResourceLoader.get_dependencies(job.saved_path), "the light needs no other file")

	var ball: MeshInstance3D = lightmap.owner.get_node("Ball")
	_write_obj(ball, scratch("ball.obj"))
	var render := ["render", job.folder.path_join("baked.glb"), "--as-shipped", "--insert", scratch("ball.obj")]
	rugose(PackedStringArray(render + ["-o", scratch("corner.exr")]) + Pictures.view_flags())
	var wanted := Image.load_from_file(scratch("corner.exr"))
	var found := await Pictures.draw(Pictures.from_disk(CORNER))
	Pictures.keep("corner", found, wanted)
	check_near("the level", Pictures.difference(found, wanted, wanted), 0.03)
	check_near("the ball", Pictures.difference(found, wanted, await Pictures.draw(ball.duplicate())), 0.03)
	return true


func test_a_second_bake_uses_the_cache_and_can_be_undone() -> bool:
	var lightmap := await open_scene("res://undo.tscn", _small_level())
	var first := await bake(lightmap)
	var first_light := _texels(lightmap.light_data)
	(lightmap.owner.get_node("Lamp") as Light3D).light_color = Color.RED
	var second := await bake(lightmap)
	var second_light := _texels(lightmap.light_data)
	check(first_light != second_light, "the edit is baked")
	check(not first.report["stages"][1]["reused"], "the first bake draws hemicubes")
	check(second.report["stages"][1]["reused"], "the second does not")

	var manager := EditorInterface.get_editor_undo_redo()
	var history := manager.get_history_undo_redo(manager.get_object_history_id(lightmap))
	history.undo()
	check(_texels(lightmap.light_data) == first_light, "undo brings the first light back")
	check(_texels(_saved(first.saved_path)) == first_light, "and saves it")
	history.undo()
	check(not lightmap.light_data, "a second undo leaves none")
	history.redo()
	history.redo()
	check(_texels(_saved(first.saved_path)) == second_light, "redo saves the second")
	return true


func test_a_bake_that_is_cancelled_or_fails_leaves_the_light() -> bool:
	var lightmap := await open_scene("res://cancel.tscn", _small_level())
	var path := (await bake(lightmap)).saved_path
	var data := lightmap.light_data
	var digest := FileAccess.get_md5(path)

	lightmap.quality = LightmapGI.BAKE_QUALITY_HIGH
	await press_bake(lightmap)
	var progress: ProgressBar = bar().find_children("*", "ProgressBar", false, false)[0]
	while progress.value == 0.0:
		await next_frame()
	bar().get_node("Cancel").emit_signal.call_deferred("pressed")
	var cancelled: Bake = await bar().finished
	check(cancelled.is_cancelled and not cancelled.error and not cancelled.saved_path, "it is cancelled")

	(lightmap.owner.get_node("Lamp") as Light3D).light_energy = 1e30
	check("level.toml" in (await bake(lightmap)).error, "Rugose's error is passed on")
	check(lightmap.light_data == data and FileAccess.get_md5(path) == digest, "the light stays")
	return true


func test_a_scene_without_meshes_or_light_says_so() -> bool:
	var empty := await open_scene("res://empty.tscn", [])
	check("nothing to bake" in (await bake(empty)).error, "an empty scene is named as that")
	var dark := await open_scene("res://dark.tscn", [Props.ground()])
	check("no light" in (await bake(dark)).error, "a dark one too")
	check(not empty.light_data and not dark.light_data, "neither gets light")
	return true


func test_a_grid_map_is_lit_and_what_cannot_be_is_named() -> bool:
	var bare := Props.box("Sans UV2", Vector3.ONE, Vector3(2, 0.5, -2), Color.GRAY)
	(bare.mesh as PrimitiveMesh).add_uv2 = false
	var carved := CSGBox3D.new()
	carved.name = "Carved"
	carved.position = Vector3(-2, 0.5, -2)
	var many := MultiMeshInstance3D.new()
	many.name = "Many"
	many.gi_mode = GeometryInstance3D.GI_MODE_STATIC
	many.multimesh = MultiMesh.new()
	many.multimesh.transform_format = MultiMesh.TRANSFORM_3D
	many.multimesh.mesh = BoxMesh.new()
	many.multimesh.instance_count = 1
	many.multimesh.set_instance_transform(0, Transform3D(Basis(), Vector3(0, 0.5, -2)))
	var grid := GridMap.new()
	grid.name = "Grid"
	grid.cell_size = Vector3.ONE
	grid.mesh_library = MeshLibrary.new()
	grid.mesh_library.create_item(0)
	grid.mesh_library.set_item_mesh(0, BoxMesh.new())
	grid.set_cell_item(Vector3i(-1, 0, 1), 0)
	grid.set_cell_item(Vector3i(1, 0, 1), 0)
	var nodes: Array[Node] = [Props.ground(), bare, carved, many, grid, Props.omni(Vector3(0, 2.5, 2.5))]
	var lightmap := await open_scene("res://kinds.tscn", nodes)
	var job := await bake(lightmap)
	for name: String in ["Sans UV2", "Carved", "Many"]:
		check(name in "\n".join(job.warnings), "%s is named in %s" % [name, job.warnings])

	EditorInterface.save_scene_as("res://kinds.tscn", false)
	var render := ["render", job.folder.path_join("baked.glb"), "--as-shipped", "-o", scratch("kinds.exr")]
	rugose(PackedStringArray(render) + Pictures.view_flags())
	var scene := Pictures.from_disk("res://kinds.tscn")
	for name: String in ["Sans UV2", "Carved", "Many", "Ground", "OmniLight3D"]:
		(scene.get_node(name) as Node3D).hide()
	var found := await Pictures.draw(scene)
	var wanted := Image.load_from_file(scratch("kinds.exr"))
	Pictures.keep("grid map", found, wanted)
	check_near("the grid map", Pictures.difference(found, wanted, found), 0.03)
	return true


func test_a_shader_with_a_thin_texture_bounces_its_colour_and_a_player_casts_no_shadow() -> bool:
	var palette := Image.create_empty(512, 1, false, Image.FORMAT_RGB8)
	palette.fill(Color.RED)
	var material := ShaderMaterial.new()
	material.shader = Shader.new()
	material.shader.code = "shader_type spatial; uniform sampler2D albedo;"
	material.set_shader_parameter("albedo", ImageTexture.create_from_image(palette))
	var nodes := _small_level()
	(nodes[1] as MeshInstance3D).material_override = material
	nodes.append(CharacterBody3D.new())
	var lightmap := await open_scene("res://shader.tscn", nodes)
	var player := CSGBox3D.new()
	lightmap.owner.get_node("CharacterBody3D").add_child(player)
	player.owner = lightmap.owner

	var job := await bake(lightmap)
	check(not job.error and not job.warnings, "the bake has nothing to say: %s %s" % [job.error, job.warnings])
	var sent: Dictionary = JSON.parse_string(FileAccess.get_file_as_string(job.folder.path_join("level.gltf")))
	check(len(sent["nodes"]) == 2, "the player is left out")
	check(Image.load_from_file(job.folder.path_join("0.png")).get_pixel(0, 0) == Color.RED, "the texture is sent")
	return true


func test_only_a_rugose_that_is_new_enough_is_taken() -> bool:
	var old := scratch("old rugose")
	FileAccess.open(old, FileAccess.WRITE).store_string("#!/bin/sh\necho rugose 0.1.9\n")
	FileAccess.set_unix_permissions(old, FileAccess.UNIX_READ_OWNER | FileAccess.UNIX_EXECUTE_OWNER)
	check("0.2.0 or later" in Program.fault(old), "an old one is refused")
	check("not the rugose program" in Program.fault("/bin/true"), "another program is")
	check("no program" in Program.fault(scratch("missing")), "a missing one is")
	check(not Program.fault(Program.find()), "this one is taken")
	return true


func _small_level() -> Array[Node]:
	var lamp := Props.omni(Vector3(0, 2, 1))
	lamp.name = "Lamp"
	return [Props.ground(), Props.box("Crate", Vector3.ONE, Vector3(0, 0.5, -1), Color.GRAY), lamp]


func _saved(path: String) -> LightmapGIData:
	return ResourceLoader.load(path, "", ResourceLoader.CACHE_MODE_IGNORE)


func _texels(data: LightmapGIData) -> PackedByteArray:
	return data.lightmap_textures[0].get_layer_data(0).get_data()


## White and matte, where it stands.
func _write_obj(node: MeshInstance3D, path: String) -> void:
	FileAccess.open(path.get_basename() + ".mtl", FileAccess.WRITE).store_string("newmtl white\nKd 1 1 1\n")
	var file := FileAccess.open(path, FileAccess.WRITE)
	file.store_line("mtllib %s.mtl\nusemtl white" % path.get_file().get_basename())
	var arrays := node.mesh.surface_get_arrays(0)
	for position: Vector3 in node.transform * (arrays[Mesh.ARRAY_VERTEX] as PackedVector3Array):
		file.store_line("v %f %f %f" % [position.x, position.y, position.z])
	for normal: Vector3 in arrays[Mesh.ARRAY_NORMAL]:
		file.store_line("vn %f %f %f" % [normal.x, normal.y, normal.z])
	var indices: PackedInt32Array = arrays[Mesh.ARRAY_INDEX]
	for first in range(0, indices.size(), 3):
		file.store_line(
			"f {0}//{0} {2}//{2} {1}//{1}".format([0, 1, 2].map(func(at: int) -> int: return indices[first + at] + 1))
		)

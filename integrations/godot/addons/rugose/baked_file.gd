@tool
extends RefCounted
## Reads the JSON of a GLB that Rugose baked. docs/baked-files.md describes its keys.

## The file's header, and then the first chunk's length and type.
const HEADER_BYTES := 12
const CHUNK_HEADER_BYTES := 8


static func read_json(path: String) -> Dictionary:
	var file := FileAccess.open(path, FileAccess.READ)
	return JSON.parse_string(_next_chunk(file, HEADER_BYTES).get_string_from_utf8())


## The chunk that follows the JSON.
static func read_binary(path: String) -> PackedByteArray:
	var file := FileAccess.open(path, FileAccess.READ)
	_next_chunk(file, HEADER_BYTES)
	return _next_chunk(file, file.get_position())


## The `extras` of the root, a node or a light. Other programs may keep anything there, and not only an object.
static func extras_of(item: Dictionary) -> Dictionary:
	var extras: Variant = item.get("extras")
	return extras if extras is Dictionary else {}


## What Rugose wrote among those.
static func marks_of(item: Dictionary) -> Dictionary:
	var marks: Variant = extras_of(item).get("rugose")
	return marks if marks is Dictionary else {}


static func _next_chunk(file: FileAccess, start: int) -> PackedByteArray:
	file.seek(start)
	var length := file.get_32()
	file.seek(start + CHUNK_HEADER_BYTES)
	return file.get_buffer(length)

@tool
extends RefCounted
## One run of the rugose program. Its events are the JSON lines of `--progress json`.

signal progressed(stage: String, done: float)

const NEWLINE := 10
const CHUNK_BYTES := 65_536

var warnings := PackedStringArray()
## What a bake says of itself, once it has written its files.
var report := {}

var _process_id := -1
var _output_pipe: FileAccess
var _event_pipe: FileAccess
var _output := PackedByteArray()
## The start of a line whose end has not come yet.
var _unfinished_line := PackedByteArray()
var _errors := PackedStringArray()
## A driver's or a crash's words, which are not JSON.
var _stray_lines := PackedStringArray()
var _has_succeeded := false


func _init(program: String, arguments: PackedStringArray) -> void:
	# OS.execute would pass the arguments through a shell. This does not.
	var started := OS.execute_with_pipe(program, arguments, false)
	if started.is_empty():
		_errors.append("%s could not be started." % program)
		return
	_process_id = started["pid"]
	_output_pipe = started["stdio"]
	_event_pipe = started["stderr"]


## Returns when the program has ended. The editor goes on meanwhile.
func finish() -> void:
	while _poll():
		await (Engine.get_main_loop() as SceneTree).process_frame


## Blocks until it has ended, for a caller that cannot await. With a timeout, it is killed when that is over.
func wait(timeout_msec: int = -1) -> void:
	var start := Time.get_ticks_msec()
	while _poll():
		if timeout_msec >= 0 and Time.get_ticks_msec() - start > timeout_msec:
			stop()
		OS.delay_msec(2)


func stop() -> void:
	if _process_id >= 0:
		OS.kill(_process_id)
		_process_id = -1


## Why it failed, or nothing if it succeeded.
func failure() -> String:
	if _has_succeeded:
		return ""
	if _errors:
		return "\n".join(_errors)
	return "\n".join(PackedStringArray(["Rugose ended before it was done."]) + _stray_lines)


func output() -> String:
	return _output.get_string_from_utf8()


## Reads what has come, and returns whether more may.
func _poll() -> bool:
	if _process_id < 0:
		return false
	# This is asked first, so that nothing can be written after the last reading.
	if not OS.is_process_running(_process_id):
		_process_id = -1
	_output.append_array(_read(_output_pipe))
	_unfinished_line.append_array(_read(_event_pipe))
	var end := _unfinished_line.find(NEWLINE)
	while end >= 0:
		var line := _unfinished_line.slice(0, end).get_string_from_utf8()
		_unfinished_line = _unfinished_line.slice(end + 1)
		_take(line)
		end = _unfinished_line.find(NEWLINE)
	return _process_id >= 0


func _read(pipe: FileAccess) -> PackedByteArray:
	var bytes := PackedByteArray()
	var chunk := pipe.get_buffer(CHUNK_BYTES)
	while chunk:
		bytes.append_array(chunk)
		chunk = pipe.get_buffer(CHUNK_BYTES)
	return bytes


func _take(line: String) -> void:
	var json := JSON.new()
	if json.parse(line) != OK or json.data is not Dictionary:
		_stray_lines.append(line)
		return
	var event: Dictionary = json.data
	match event.get("event"):
		"progress":
			progressed.emit(event["stage"], event["done"])
		"warning":
			warnings.append(event["message"])
		"error":
			_errors.append(event["message"])
		"baked":
			report = event["report"]
		"done":
			_has_succeeded = true

@tool
extends RefCounted
## The things that the tests' scenes are made of.


static func matte(color: Color) -> StandardMaterial3D:
	var material := StandardMaterial3D.new()
	material.albedo_color = color
	material.diffuse_mode = BaseMaterial3D.DIFFUSE_LAMBERT
	material.metallic_specular = 0.0
	return material


static func shape(name: String, mesh: PrimitiveMesh, position: Vector3, color: Color) -> MeshInstance3D:
	mesh.add_uv2 = true
	var node := MeshInstance3D.new()
	node.name = name
	node.mesh = mesh
	node.position = position
	node.material_override = matte(color)
	return node


static func box(name: String, size: Vector3, position: Vector3, color: Color) -> MeshInstance3D:
	var mesh := BoxMesh.new()
	mesh.size = size
	return shape(name, mesh, position, color)


static func ground() -> MeshInstance3D:
	var mesh := PlaneMesh.new()
	mesh.size = Vector2(6, 6)
	return shape("Ground", mesh, Vector3.ZERO, Color(0.8, 0.8, 0.8))


static func ball(position: Vector3, radius: float) -> MeshInstance3D:
	var mesh := SphereMesh.new()
	mesh.radius = radius
	mesh.height = 2.0 * radius
	return shape("Ball", mesh, position, Color.WHITE)


static func placed(light: Light3D, position: Vector3, target: Vector3, mode: Light3D.BakeMode) -> Light3D:
	light.transform = Transform3D(Basis.looking_at(target - position), position)
	light.light_bake_mode = mode
	light.shadow_enabled = true
	return light


static func omni(position: Vector3) -> Light3D:
	return placed(OmniLight3D.new(), position, position + Vector3.FORWARD, Light3D.BAKE_STATIC)


## A sky that is warm on one side and cold on the other, and turned.
static func sky() -> WorldEnvironment:
	var material := ShaderMaterial.new()
	material.shader = Shader.new()
	material.shader.code = "shader_type sky; void sky() { COLOR = 0.2 + 0.15 * EYEDIR.xzy; }"
	var environment := Environment.new()
	environment.background_mode = Environment.BG_SKY
	environment.background_energy_multiplier = 1.5
	environment.sky_rotation = Vector3(0.3, 1.0, 0.0)
	environment.sky = Sky.new()
	environment.sky.sky_material = material
	var node := WorldEnvironment.new()
	node.environment = environment
	return node


## A corner under a sky, with a static lamp and spot, a dynamic lamp, a glowing sign, and a ball that moves.
static func corner() -> Array[Node]:
	var crate := box("Caisse à l'été", Vector3.ONE, Vector3(1.2, 0.5, -1.0), Color(0.9, 0.7, 0.4))
	crate.rotation.y = 0.5
	var sign_board := box('Sign "$HOME"', Vector3(0.3, 0.6, 0.3), Vector3(-2.5, 1.5, 0.5), Color.BLACK)
	var glow: StandardMaterial3D = sign_board.material_override
	glow.emission_enabled = true
	glow.emission = Color(0.3, 0.8, 1.0)
	glow.emission_energy_multiplier = 4.0
	var moving := ball(Vector3(-0.8, 1.0, 0.6), 0.3)
	moving.gi_mode = GeometryInstance3D.GI_MODE_DYNAMIC
	moving.cast_shadow = GeometryInstance3D.SHADOW_CASTING_SETTING_OFF
	var spot := placed(SpotLight3D.new(), Vector3(2.5, 2.5, 1.0), Vector3(0.5, 0, -2.0), Light3D.BAKE_STATIC)
	spot.light_color = Color(1.0, 0.8, 0.5)
	spot.light_energy = 2.0
	spot.set_param(Light3D.PARAM_RANGE, 8.0)
	var dynamic := placed(OmniLight3D.new(), Vector3(-2.0, 0.7, -2.0), Vector3.ZERO, Light3D.BAKE_DYNAMIC)
	dynamic.light_energy = 0.3
	dynamic.set_param(Light3D.PARAM_RANGE, 2.5)
	return [
		ground(),
		box("Mur arrière", Vector3(6, 3, 0.2), Vector3(0, 1.5, -2.9), Color(0.85, 0.85, 0.8)),
		box("Mur rouge", Vector3(0.2, 3, 5.8), Vector3(-2.9, 1.5, 0.1), Color(0.85, 0.3, 0.25)),
		crate,
		sign_board,
		moving,
		omni(Vector3(-0.5, 2.3, -0.5)),
		spot,
		dynamic,
		sky(),
	]

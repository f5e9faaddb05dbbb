@tool
extends RefCounted
## Questions about a mesh's surfaces that Godot answers only for some classes of mesh.


## Lines and points take no part in a bake.
static func of_triangles(mesh: Mesh) -> Array[int]:
	var surfaces: Array[int] = []
	for surface in mesh.get_surface_count():
		if mesh is ArrayMesh:
			if (mesh as ArrayMesh).surface_get_primitive_type(surface) == Mesh.PRIMITIVE_TRIANGLES:
				surfaces.append(surface)
		elif mesh is PrimitiveMesh and mesh is not PointMesh:
			surfaces.append(surface)
	return surfaces


static func have_uv2(mesh: Mesh) -> bool:
	if mesh is PrimitiveMesh:
		return (mesh as PrimitiveMesh).add_uv2
	for surface in of_triangles(mesh):
		if not (mesh as ArrayMesh).surface_get_format(surface) & Mesh.ARRAY_FORMAT_TEX_UV2:
			return false
	return true

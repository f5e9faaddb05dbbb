// The first vertex stream: `surface::Vertex`.

layout(location = 0) in vec4 uvs;
layout(location = 1) in vec4 tangent;
layout(location = 2) in vec4 color;
layout(location = 3) in vec4 lightmapUvs;
layout(location = 4) in vec3 position;
layout(location = 5) in vec3 normal;
layout(location = 6) in vec3 pU;
layout(location = 7) in vec3 pV;

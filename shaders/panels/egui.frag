#version 450
// egui's colours and textures are premultiplied sRGB, and are meant to be blended as they are.

layout(set = 0, binding = 0) uniform sampler2D image;
layout(location = 0) in vec2 uv;
layout(location = 1) in vec4 color;
layout(location = 0) out vec4 result;

void main() {
    result = color * texture(image, uv);
}

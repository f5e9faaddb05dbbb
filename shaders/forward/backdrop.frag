#version 450
// The environment, where nothing is drawn. It covers nothing, so its alpha is 0.

#define BACKDROP
#include "interface/bindings.glsl"

layout(set = 1, binding = 0) uniform sampler2D backdrop;

layout(location = 0) in vec3 direction;
layout(location = 0) out vec4 result;

void main() {
    vec3 scale = lighting.groupFactors[lighting.skyGroup].rgb * lighting.backdropScale * lighting.exposure;
    result = vec4(textureLod(backdrop, backdropPlace(direction), 0.0).rgb * scale, 0.0);
}

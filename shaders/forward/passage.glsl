// What a see-through surface lets pass. `passage` in shaders/visibility/occluders.glsl does the same for a
// bake.

float schlick(float cosine) {
    float complement = clamp(1.0 - cosine, 0.0, 1.0);
    float squared = complement * complement;
    return squared * squared * complement;
}

// The fraction that goes through glass instead of being scattered.
float transmissionAt(vec2 uv) {
    if (!has(GLASS)) return 0.0;
    float transmission = material.transmission;
    if (hasMap(MAP_TRANSMISSION)) transmission *= readMap(transmissionMap, MAP_TRANSMISSION, uv).r;
    if (hasMap(MAP_METALLIC)) transmission *= 1.0 - material.metallic * readMap(metallicMap, MAP_METALLIC, uv).r;
    return transmission;
}

vec3 passage(Surface surface, Hit hit, vec4 baseColor) {
    float alpha = has(ALPHA_BLEND) ? baseColor.a : 1.0;
    if (!has(GLASS)) return vec3(1.0 - alpha);
    float mirrored = mix(material.specular.r, material.grazing, schlick(abs(dot(hit.normal, surface.toEye))));
    return 1.0 - alpha + alpha * transmissionAt(hit.uv) * (1.0 - mirrored) * baseColor.rgb * material.faceTint;
}

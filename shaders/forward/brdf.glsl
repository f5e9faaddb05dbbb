// Reflection models. Vectors are unit length, point away from the surface, and may be in any one space.

struct Reflectance {
    vec3 diffuse;
    vec3 specular; // head-on
    float grazing; // the specular reflectance edge-on
    float alpha;   // GGX's width
};

Reflectance reflectanceAt(vec2 uv, vec3 baseColor) {
    // A Blinn-Phong exponent s has the highlight of a GGX width of sqrt(2 / (s + 2)).
    if (has(BLINN_PHONG)) return Reflectance(baseColor, material.specular, 0.0, sqrt(2.0 / (material.shininess + 2.0)));
    if (!has(METALLIC_ROUGHNESS)) return Reflectance(baseColor, vec3(0.0), 0.0, 1.0);

    float metallic = material.metallic, roughness = material.roughness;
    if (hasMap(MAP_METALLIC)) metallic *= readMap(metallicMap, MAP_METALLIC, uv).r;
    if (hasMap(MAP_ROUGHNESS)) roughness *= readMap(roughnessMap, MAP_ROUGHNESS, uv).r;
    return Reflectance(baseColor * (1.0 - metallic), mix(material.specular, baseColor, metallic),
                       mix(material.specular.r / 0.04, 1.0, metallic), max(roughness * roughness, 0.002));
}

float schlick(float cosine) {
    float complement = clamp(1.0 - cosine, 0.0, 1.0), squared = complement * complement;
    return squared * squared * complement;
}

// What a dielectric's surface lets through to be scattered, of light that meets it at this Fresnel weight.
float transmitted(float fresnel) {
    return has(METALLIC_ROUGHNESS) ? 1.0 - mix(material.specular.r, material.specular.r / 0.04, fresnel) : 1.0;
}

// The specular BRDF, for a light that looks `spread` radians wide.
vec3 highlight(Reflectance reflectance, vec3 n, vec3 toEye, vec3 toLight, float spread) {
    if (!has(METALLIC_ROUGHNESS | BLINN_PHONG)) return vec3(0.0);
    vec3 halfway = normalize(toEye + toLight + 1e-6 * n);
    float nh = max(dot(n, halfway), 1e-6), a2 = min(reflectance.alpha * reflectance.alpha + 0.25 * spread * spread, 1.0);
    if (has(BLINN_PHONG)) {
        float exponent = 2.0 / a2 - 2.0;
        return reflectance.specular * (exponent + 8.0) / (8.0 * PI) * pow(nh, exponent);
    }
    // GGX with Smith's height-correlated visibility, as in the glTF specification's appendix B.
    float nv = max(dot(n, toEye), 1e-3), nl = max(dot(n, toLight), 1e-3), lobe = nh * nh * (a2 - 1.0) + 1.0;
    float distribution = a2 / (PI * max(lobe * lobe, 1e-12));
    float visibility = 0.5 / (nl * sqrt(mix(nv * nv, 1.0, a2)) + nv * sqrt(mix(nl * nl, 1.0, a2)));
    return distribution * visibility * mix(reflectance.specular, vec3(reflectance.grazing), schlick(dot(toEye, halfway)));
}

// The Fresnel weight for light from all around. Roughness hides the facets that would reflect it edge-on.
float ambientFresnel(Reflectance reflectance, float nv) {
    return has(METALLIC_ROUGHNESS) ? schlick(nv) * (1.0 - sqrt(reflectance.alpha)) : 0.0;
}

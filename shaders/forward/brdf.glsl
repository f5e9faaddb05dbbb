// Reflection models. Vectors are unit length, point away from the surface, and may be in any one space.

struct Reflectance {
    vec3 diffuse;
    vec3 specular; // head-on
    float grazing; // the specular reflectance edge-on
    float alpha;   // GGX's width
};

const bool IS_SPECULAR = has(METALLIC_ROUGHNESS | BLINN_PHONG);

// Bumps that are too small to see scatter light as microfacets do, so the variances of their slopes add up.
float widened(float alpha) {
    return min(sqrt(alpha * alpha + unseenSlopeVariance), 1.0);
}

// A dielectric's reflectance, head-on and edge-on.
vec2 dielectric() {
    return vec2(factor(specular.r, 0.04), factor(grazing, 1.0));
}

Reflectance reflectanceAt(vec2 uv, vec3 baseColor) {
    vec3 scattered = baseColor * (1.0 - transmissionAt(uv));
    // A Blinn-Phong exponent s has the highlight of a GGX width of sqrt(2 / (s + 2)).
    if (has(BLINN_PHONG)) {
        return Reflectance(scattered, material.specular, 0.0, widened(sqrt(2.0 / (material.shininess + 2.0))));
    }
    if (!has(METALLIC_ROUGHNESS)) return Reflectance(scattered, vec3(0.0), 0.0, 1.0);

    float metallic = factor(metallic, float(hasMap(MAP_METALLIC)));
    float roughness = factor(roughness, 1.0);
    if (hasMap(MAP_METALLIC)) metallic *= readMap(metallicMap, MAP_METALLIC, uv).r;
    if (hasMap(MAP_ROUGHNESS)) roughness *= readMap(roughnessMap, MAP_ROUGHNESS, uv).r;
    // The compiler shares this fetch with the colour's own.
    if (has(ROUGHNESS_IN_ALPHA)) roughness *= readMap(baseColorMap, MAP_BASE_COLOR, uv).a;
    return Reflectance(scattered * (1.0 - metallic), mix(factor(specular, vec3(0.04)), baseColor, metallic),
                       mix(dielectric().y, 1.0, metallic), widened(max(roughness * roughness, 0.002)));
}

// What a dielectric's surface lets through to be scattered, of light that meets it at this Fresnel weight.
float transmitted(float fresnel) {
    return has(METALLIC_ROUGHNESS) ? 1.0 - mix(dielectric().x, dielectric().y, fresnel) : 1.0;
}

// The specular BRDF, for a light that looks `spread` radians wide.
vec3 highlight(Reflectance reflectance, vec3 n, vec3 toEye, vec3 toLight, float spread) {
    if (!IS_SPECULAR) return vec3(0.0);
    vec3 halfway = normalize(toEye + toLight + 1e-6 * n);
    float nh = max(dot(n, halfway), 1e-6);
    float a2 = min(reflectance.alpha * reflectance.alpha + 0.25 * spread * spread, 1.0);
    if (has(BLINN_PHONG)) {
        float exponent = 2.0 / a2 - 2.0;
        return reflectance.specular * (exponent + 8.0) / (8.0 * PI) * pow(nh, exponent);
    }
    // GGX with Smith's height-correlated visibility, as in the glTF specification's appendix B.
    float nv = max(dot(n, toEye), 1e-3);
    float nl = max(dot(n, toLight), 1e-3);
    float lobe = nh * nh * (a2 - 1.0) + 1.0;
    float distribution = a2 / (PI * max(lobe * lobe, 1e-12));
    float visibility = 0.5 / (nl * sqrt(mix(nv * nv, 1.0, a2)) + nv * sqrt(mix(nl * nl, 1.0, a2)));
    return distribution * visibility
           * mix(reflectance.specular, vec3(reflectance.grazing), schlick(dot(toEye, halfway)));
}

// What a surface returns of even light from all around.
struct Albedo {
    vec3 mirrored;  // by one facet, so around the mirror's direction
    vec3 scattered; // by several facets in turn, or from beneath the surface, so in all directions
};

// The integral of GGX over the hemisphere is F0 x + F90 y. This ratio of quadratics is a least-squares fit to it.
vec2 ggxIntegral(float nv, float alpha) {
    vec4 sums = vec4(0.035, 0.938, 1.0, 1.0)
                + nv
                      * (vec4(3.524, -2.345, 1.514, 0.569) + nv * vec4(9.08, 1.464, 9.799, 10.605)
                         + alpha * vec4(-18.243, -0.214, -11.088, -19.108))
                + alpha * (vec4(6.605, 0.162, 4.334, 11.047) + alpha * vec4(2.805, -0.026, 6.441, 31.538));
    vec2 terms = max(sums.xy / sums.zw, 0.0);
    // A mirror loses nothing, which the fit only nearly knows.
    return terms / mix(terms.x + terms.y, max(terms.x + terms.y, 1.0), min(30.0 * alpha - 0.06, 1.0));
}

// GGX loses the light that meets a second facet. The geometric series of Fdez-Aguera (2019) gives it back, so a white
// metal returns all light at every roughness.
Albedo albedoOf(Reflectance reflectance, float nv) {
    if (!has(METALLIC_ROUGHNESS)) return Albedo(reflectance.specular, reflectance.diffuse);
    vec2 terms = ggxIntegral(clamp(nv, 0.0, 1.0), reflectance.alpha);
    vec3 once = reflectance.specular * terms.x + reflectance.grazing * terms.y;
    vec3 again = (1.0 - terms.x - terms.y) * mix(reflectance.specular, vec3(reflectance.grazing), 1.0 / 21.0);
    float entering = 1.0 - dot(dielectric(), terms);
    return Albedo(once, once * again / (1.0 - again) + reflectance.diffuse * entering);
}

// Shadows that the relief casts on itself.

// Even a point light gets this angular radius, which hides the steps.
const float LEAST_SPREAD = 0.03;

// Climbs from the hit towards the light, and keeps the least angle by which the ray clears the surface. That angle
// against the light's own radius is the fraction of the light that shows above the horizon.
float selfShadow(Surface surface, Hit hit, vec3 toLight, float spread) {
    spread = max(spread, LEAST_SPREAD);
    // One level halves the cost of a fetch, and a shadow is too soft to show where the next begins.
    float rise = max(toLight.z, LEAST_RISE), level = round(surface.level), start = heightAt(hit.uv, level);
    vec2 uvPerHeight = surface.uvFromPlane * toLight.xy / rise * material.heightScale;
    float texels = length(uvPerHeight * material.heightTexels) * (1.0 - start) / exp2(level);
    float steps = min(ceil(texels), float(material.shadowSteps)), across = length(toLight.xy);

    float clearance = spread;
    for (float i = 1.0; i <= steps && clearance > -spread; i++) {
        // Short steps first: what is near subtends the greater angle.
        float fraction = i / steps, climbed = max((1.0 - start) * fraction * mix(fraction, 1.0, 0.3), 1e-6);
        float gap = start + climbed - heightAt(hit.uv + uvPerHeight * climbed, level);
        clearance = min(clearance, gap * across * rise / climbed);
    }
    return mix(1.0, smoothstep(-spread, spread, clearance), surface.depthFraction);
}

// Shadows that the relief casts on itself.

// Even a point light gets this angular radius, which hides the steps.
const float RELIEF_LEAST_SPREAD = 0.03;

// So many steps are in a loop of their own. Unrolled, their fetches overlap and share their set-up.
const uint RELIEF_FIRST_SHADOW_STEPS = 16u;

// A ray from the hit towards the light. Its clearance is its gap above the surface, over the height that it has
// climbed.
struct ReliefClimb {
    vec2 uv;
    vec2 uvPerHeight;
    float start;
    float level;
    float steps;
    float needed; // the clearance at which all of the light shows
};

// `start` is h at `uv`, on the nearest whole level: one level halves the cost of a fetch, and a shadow is too soft to
// show where the next begins. `radius` is the light's, in radians.
ReliefClimb reliefClimb(Relief relief, ReliefEntry entry, vec2 uv, float start, vec3 toLight, float radius,
                        uint steps) {
    float spread = max(radius, RELIEF_LEAST_SPREAD);
    float rise = max(toLight.z, RELIEF_LEAST_RISE);
    float level = round(relief.level);
    vec2 uvPerHeight = reliefUvStep(entry, toLight.xy) / rise * relief.scale;
    float texels = length(uvPerHeight * relief.texels) * (1.0 - start) / exp2(level);
    float needed = spread / (rise * (length(toLight.xy) + spread * rise));
    return ReliefClimb(uv, uvPerHeight, start, level, min(ceil(texels), float(steps)), needed);
}

// How high the ray has climbed after a number of steps. Short ones come first: what is near subtends the greater angle.
float reliefClimbed(ReliefClimb climb, float number) {
    float fraction = number / climb.steps;
    return max((1.0 - climb.start) * fraction * mix(fraction, 1.0, 0.3), 1e-6);
}

float reliefClearance(ReliefClimb climb, uint number) {
    float climbed = reliefClimbed(climb, float(number));
    return (climb.start + climbed - reliefHeight(climb.uv + climb.uvPerHeight * climbed, climb.level)) / climbed;
}

// The fraction of a light that shows above the horizon at a hit's `uv`. `steps` is the budget, 16 as a rule, and
// `mostSteps` a constant that is no less.
float reliefShadow(Relief relief, ReliefEntry entry, vec2 uv, vec3 toLight, float radius, uint steps, uint mostSteps) {
    ReliefClimb climb = reliefClimb(relief, entry, uv, reliefHeight(uv, round(relief.level)), toLight, radius, steps);
    float least = climb.needed;
    [[unroll]] for (uint i = 1u; i <= RELIEF_FIRST_SHADOW_STEPS; i++) {
        if (i <= mostSteps && float(i) <= climb.steps) {
            least = min(least, reliefClearance(climb, i));
        }
    }
    if (mostSteps > RELIEF_FIRST_SHADOW_STEPS) {
        for (uint i = RELIEF_FIRST_SHADOW_STEPS + 1u; climb.steps >= float(i) && least > -climb.needed; i++) {
            least = min(least, reliefClearance(climb, i));
        }
    }
    return smoothstep(-climb.needed, climb.needed, least);
}

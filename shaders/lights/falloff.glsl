// How a lamp's light falls with the distance. The bake and the forward pass both use it.

// The factor on the inverse square at this squared distance, which KHR_lights_punctual recommends.
float withinRange(float squared, float inverseRange) {
    float reach = squared * inverseRange * inverseRange;
    return max(1.0 - reach * reach, 0.0);
}

// The further factor that turns that law into Godot's and three.js's. `squared` is in scene units.
float decayed(float squared, float rangeFactor, float decay) {
    return rangeFactor * pow(squared, 1.0 - 0.5 * decay);
}

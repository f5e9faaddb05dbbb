// How much an element counts in a leaf's fit. The includer declares the tables `leaves` and `elements`.

// The cosine of the greatest angle between normals. At 45 degrees, a seventh of one's view is behind the other.
const float LEAST_COSINE = 0.7;
// Elements whose back faces' form factors differ by this much count half for each other. Light stops short at the rim
// of a thing's back, such as a lamp's just under the ceiling.
const float BACK_STEP = 0.12;

Leaf leafAt(uint index) {
    vec4 origin = uintBitsToFloat(leaves(3u * index));
    vec4 normal = uintBitsToFloat(leaves(3u * index + 1u));
    uvec4 numbers = leaves(3u * index + 2u);
    return Leaf(origin.xyz, origin.w, normal.xyz, normal.w, numbers.x, numbers.y, numbers.z, numbers.w);
}

// Without the tangent and the root.
Element elementAt(uint index) {
    vec4 origin = uintBitsToFloat(elements(3u * index));
    vec4 normal = uintBitsToFloat(elements(3u * index + 1u));
    return Element(origin.xyz, origin.w, normal.xyz, normal.w, vec3(0.0), 0u);
}

// `own` is the element that the leaf belongs to.
float weight(Leaf leaf, Element own, Element element) {
    vec3 offset = element.origin - leaf.origin;
    float texel = abs(leaf.texelWidth);
    float radius = REACH * element.spacing;
    float squared = dot(offset, offset);
    float falloff = max(1.0 - squared / (radius * radius), 0.0);
    float facing = max(dot(element.normal, leaf.normal) - LEAST_COSINE, 0.0) / (1.0 - LEAST_COSINE);
    // On a plane, a sphere or a cylinder, the offset is square to the mean of the two normals. Across a step it is not.
    float rise = dot(offset, element.normal + leaf.normal) / 2.0;
    float slack = 0.3 * texel + (0.1 + leaf.bend) * sqrt(squared);
    float level = max(1.0 - rise * rise / (slack * slack), 0.0);
    float unlike = (element.backFraction - own.backFraction) / BACK_STEP;
    float root = falloff * falloff * facing * facing;
    // Small elements outweigh large ones, which reach into regions that needed finer sampling.
    float fineness = texel / radius;
    return element.spacing < 0.0 ? 0.0 : root * root * fineness * level / (1.0 + unlike * unlike * unlike * unlike);
}

// Finds a ray's first crossing by walking our own trees, which any device can do.

// The ray, in the space of the shape that is being walked. Its direction is not of unit length there, so that distances
// stay the scene's.
vec3 shapeOrigin, shapeDirection, shapeInverse;
Crossing nearest;

bool isWithinReach(vec3 toOneCorner, vec3 toOtherCorner) {
    vec3 entries = min(toOneCorner, toOtherCorner);
    vec3 exits = max(toOneCorner, toOtherCorner);
    return max(max(entries.x, entries.y), max(entries.z, 0.0))
           <= min(min(exits.x, exits.y), min(exits.z, nearest.distance));
}

// These three are what visibility/walk.glsl asks for.
#define nodes(index) shapeNodes[index]

void enterNode(uint node) {
}

bool mayMeet(vec3 centre, vec3 halfSize) {
    vec3 middle = (centre - shapeOrigin) * shapeInverse;
    return isWithinReach(middle - halfSize * shapeInverse, middle + halfSize * shapeInverse);
}

#include "visibility/walk.glsl"

void meetTriangle(uint copy, uint index) {
    TracedTriangle triangle = tracedTriangles[index];
    vec3 a = triangle.first - shapeOrigin;
    vec3 b = triangle.second - shapeOrigin;
    vec3 c = triangle.third - shapeOrigin;
    vec3 edges = shapeDirection * mat3(edgeFunction(b, c), edgeFunction(c, a), edgeFunction(a, b));
    vec3 normal = cross(triangle.second - triangle.first, triangle.third - triangle.first);
    float facing = dot(normal, shapeDirection);
    float distance = dot(normal, a) / facing;
    bool isInside = all(greaterThanEqual(edges * sign(facing), vec3(0.0)));
    if (isInside && distance > 0.0 && distance < nearest.distance) {
        if (showsBack(triangle.firstVertex) || facing < 0.0) {
            nearest = Crossing(distance, copy, index, edges.yz / (edges.x + edges.y + edges.z));
        }
    }
}

void meetCopy(uint copy, vec3 origin, vec3 direction) {
    TracedCopy placed = tracedCopies[copy];
    mat3x4 toShape = mat3x4(placed.firstRow, placed.secondRow, placed.thirdRow);
    shapeOrigin = vec4(origin, 1.0) * toShape;
    shapeDirection = vec4(direction, 0.0) * toShape;
    shapeInverse = safeInverse(shapeDirection);
    walk(placed.root, lessThan(shapeDirection, vec3(0.0)), meetTriangle(copy, lighting.traced.firstTriangle + item));
}

// `direction` is of unit length.
Crossing firstCrossing(vec3 origin, vec3 direction) {
    nearest = NO_CROSSING;
    vec3 inverse = safeInverse(direction);
    uint index = lighting.traced.firstCopyNode;
    while (index != NO_INDEX) {
        CopyNode node = copyNodes[index];
        bool isMet = isWithinReach((node.low - origin) * inverse, (node.high - origin) * inverse);
        index = isMet && node.copy == NO_INDEX ? index + 1u : node.after;
        if (isMet && node.copy != NO_INDEX) meetCopy(node.copy, origin, direction);
    }
    return nearest;
}

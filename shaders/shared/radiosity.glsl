// What the baker and its shaders both read. build.rs translates this file to Rust.
// Lengths are in a space in which the scene is centred and its diagonal is 1.

// A hemicube is twelve quarter faces: four on top, then two on each side.
const uint QUARTERS = 12u;
const uint TOP_QUARTERS = 4u;

// A pixel of the item buffer holds a sender in its low bits and a distance code above them.
const uint SENDER_BITS = 24u;
const uint SENDER_MASK = (1u << 24u) - 1u;
// The first senders are the sky as seen through each quarter face, which keeps a rough direction for its light.
const uint SENDER_BACK_FACE = 12u;
const uint SENDER_UNFINISHED = 13u;
const uint FIRST_PATCH = 16u;
const float DISTANCE_CODES_PER_OCTAVE = 12.0;
const uint FARTHEST_CODE = 255u;

// Patches are 2, 4, 8... texels wide.
const uint PATCH_LEVELS = 6u;

// A cluster is four texels, one for each child: its box, then in the last word's low half which of the cluster's
// triangles it holds, or none if it is a cluster too. The four high halves hold two numbers: the first child cluster
// times four plus the axis along which the children are sorted, and the first triangle.
const uint LEAF_TRIANGLES = 4u;
const uint MOST_DEPTH = 34u;
// A box's centre, over -1/2..1/2, and its half size have 16 bits an axis each.
const float BOX_STEPS = 65535.0;

struct Hemicube {
    vec3 origin;
    float jitterAcross; // where in its pixels the scene is sampled
    vec3 tangent;
    float jitterUp;
    vec3 normal;        // the shading normal
    float padding;
    vec3 faceNormal;
    float morePadding;
};

// Pushed for a batch of hemicubes.
struct Batch {
    uint hemicubes;
    uint atlasWidth;
    uint atlasHeight;
    float backBias;      // how far a back face is pushed away, so that a front face in the same plane hides it
    float patchAngle;    // the width of the patch that a pixel wants, over its distance
    uint sideLog2;       // of the pixels along a quarter face, which are half the hemicube's resolution
    uint firstDelta;     // where that resolution's delta form factors start
    uint padding;
};

// What the host learns of a hemicube, to decide whether its element should be subdivided.
struct Summary {
    vec4 oracleLight;        // the mean normal of what it sees, weighted by form factor; in w, the sky's form factor
    uint entries;        // in its row; 0xffffffff if the driver stopped the projection early
    float meanInverseDistance;  // the mean of 1 / distance, weighted by form factor
    float greatestInverseDistance;
    float backFraction;
};

// Pushed for each dispatch of the solver.
struct Sweep {
    uint first;
    uint count;
    uint firstParent;    // as a sender
    float sourceFraction;   // 1, or 0 when the sources have been shot already
    vec3 sky;
    float padding;
};

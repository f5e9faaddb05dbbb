// What the baker and its shaders both read. build.rs translates this file to Rust.
// Lengths are in a space in which the scene is centred and its diagonal is about 1.

// A ray of this length leaves the scene, wherever in it the ray starts.
const float OUT_OF_THE_SCENE = 2.0;

// ---- Form factors

// A hemicube's face 0 is its top. Faces 1 to 4 are its sides, towards +x, +y, -x and -y.
const uint FACES = 5u;
// Pixels along the side of the square that one invocation draws.
const uint TILE = 2u;

// A pixel of the item buffer holds a sender in its low bits and a distance code above them.
const uint SENDER_BITS = 24u;
const uint SENDER_MASK = (1u << 24u) - 1u;
// The first senders are the sky, in cells that are fixed in the world. So any sky can light the same
// rows. Small hemicubes use a grid of this many rows and twice the columns; one twice as fine each way follows it.
const uint SKY_ROWS = 4u;
const uint FIRST_FINE_SKY = 32u;
const uint LEAST_FINE_SIZE = 12u; // of a hemicube, in pixels across
const uint SKY_SENDERS = 160u;
const uint SENDER_BACK_FACE = 160u;
const uint SENDER_PORTAL = 161u;     // sky that is sampled apart
const uint SENDER_UNFINISHED = 162u; // the driver cut the projection short
// Those are the first block of senders. Each tile's patches start a new block.
const uint SENDER_BLOCK = 256u;
const float DISTANCE_CODES_PER_OCTAVE = 12.0;
const uint FARTHEST_CODE = 255u;

// Patches are 2, 4, 8... texels wide.
const uint PATCH_LEVELS = 6u;

// Segments of rows that are stored interleaved. Eight pairs of entries fill a cache line of 128 bytes.
const uint SLICE = 8u;

struct Hemicube {
    vec3 origin;
    float jitterAcross; // where in its pixels the scene is sampled
    vec3 tangent;
    float jitterUp;
    vec3 normal;  // the shading normal
    uint portals; // a bit for each portal whose sky is sampled apart
    vec3 faceNormal;
    uint size; // in pixels across a face
};

// A rectangle through which the sky lights a room.
struct Portal {
    vec4 corner;
    vec4 right;
    vec4 up;
};

// Pushed for a batch of hemicubes of one size.
struct Batch {
    uint hemicubes;
    uint stride;        // their number, rounded up to whole slices
    uint size;          // pixels across a face
    uint sideRows;      // pixels up a side
    uint pixels;        // in a hemicube
    uint segmentPixels; // in a segment, the part of a row that one invocation sums
    uint segments;
    uint portalRays; // for each segment
    vec2 padding;
    float backBias;   // how far a back face is pushed away, so that a front face in the same plane hides it
    float patchAngle; // the width of the patch that a pixel wants, over its distance
};

// What the host learns of a segment. A hemicube's is the sum of its segments'.
struct Summary {
    vec4 oracleLight;          // the mean normal of what it sees, weighted by form factor; in w, the sky's form factor
    uint entries;              // 0xffffffff if the driver cut the projection short
    float meanInverseDistance; // weighted by form factor
    float greatestInverseDistance;
    float backFraction; // the form factor of back faces
};

// A point with a hemicube, and so a row of the matrix.
struct Element {
    vec3 origin;
    float spacing; // to the elements around it; negative on a hidden surface
    vec3 normal;
    float backFraction;
    vec3 tangent;
    uint root; // the widest patch that holds it
};

// ---- The surface

// The point of the surface that a texel stands for. Unit vectors are folded into 32 bits.
struct SurfaceTexel {
    vec3 origin;
    uint normal;
    uint faceNormal;
    uint pixel;   // its place in the wave's image, row by row
    float width;  // negative in a chart with no gutter
    float height; // of the origin above the surface
};

struct Leaf {
    vec3 origin;
    float texelWidth; // negative on a hidden surface
    vec3 normal;
    float bend; // the sine of the greatest angle between its texels' normals and its own
    uint firstTexel;
    uint texelCount;
    uint root; // the widest patch that holds it; nothing stands between two points of one
    uint tile; // its tile's place in the wave
};

// An element counts out to this many times the spacing of the elements around it. About ten then reach each leaf.
const float REACH = 1.7;
// Elements that a leaf's light is fitted to.
const uint NEIGHBOURS = 16u;
const uint NO_ELEMENT = 0xffffffffu;

// ---- Direct light

// A triangle of an emitter, or a group of them. Groups are stored depth first.
struct EmitterGroup {
    vec3 centre;
    float farSquared; // from what distance it counts as a point
    vec3 facing;      // the sum of power times normal
    float scatter;    // how far its normals stray to either side, times its power
    vec3 hue;         // its colour, at a luminance of 1
    float radius;
    uint span; // the groups in its subtree, itself included: 1 for a triangle
    uint triangle;
    uint secondChild;
    uint padding;
};

// The pattern of the texels' random numbers repeats after this many rows. Each atlas starts at a multiple of it in the
// wave's image, so its light is the same in any wave.
const uint JITTER_ROWS = 32u;

// The most groups of an emitter that one invocation visits.
const uint EMITTER_STEPS = 512u;

// Pushed for each pass of a lamp over texels.
struct LampPass {
    vec4 position; // of a punctual light, with w 1; for a directional light the way to it, with w 0
    vec3 axis;
    float radius;
    vec2 cone; // scale and offset from the cosine off the axis to the square root of the strength
    float inverseRange;
    float areaScale; // squared distances are this many times greater in the scene's units
    uint firstRay;   // a texel's rays are spread over several passes
    uint rays;
    uint allRays;
    uint inPenumbra; // 0 for the first few rays of all the texels that it may reach
    uint imageWidth; // of the wave
    uint imageHeight;
    uint searchRadius; // in texels: how far from a probe that differs the penumbra is taken to reach
    float rayOffset;
    vec4 mirrors[2]; // for a lamp's image, the planes on the way from a texel to the lamp; else zero
};

// What a lamp has beyond a `LampPass`.
const uint FIXTURE_NONE = 0u;
const uint FIXTURE_RECTANGLE = 1u;
const uint FIXTURE_PROFILE = 2u;

struct OcclusionPass {
    float reach;
    uint firstRay; // a texel's rays are spread over several passes
    uint rays;
    uint allRays;
    vec3 padding;
    uint imageWidth; // of the wave
};

// The light of a white lamp of unit strength on one texel.
struct LitTexel {
    vec4 moments;
    vec3 irradiance;
    uint texel;
};

// ---- The solve

// Sweeps that Anderson mixing blends.
const uint HISTORY = 6u;
// Consecutive elements whose residual is also judged on its own.
const uint REGION = 16u;
// Vectors of sums for each region: one for each sweep in the history, and one for the residual.
const uint REGION_SUMS = 7u;

// The solver's state is a table of vectors: the residual and the mean unsent light; each sweep's weight in the next
// blend; and the products of all pairs of sweeps' residuals.
const uint STATE_WEIGHTS = 1u;
const uint STATE_PRODUCTS = 7u;
const uint STATE_LENGTH = 43u;

// Pushed for each dispatch of the solver.
struct Sweep {
    uint number; // of sweeps so far
    uint elements;
    uint first; // parent or segment of this dispatch
    uint shoots;
};

// What a leaf sends: its source, and what it reflects of the radiance that its element received.
struct LeafLight {
    vec3 source;
    uint sender;
    vec3 reflectance;
    uint element;
};

// Where the segments of one row of the matrix are.
struct RowSegments {
    uint first;
    uint stride; // from each to the next
    uint count;
    uint padding;
};

// One run of the lightmap's fit.
struct FitPass {
    uint hasLampLayer; // 1 if there is a layer for punctual lights
    float sharpness;   // the power that the neighbours' weights are raised to
    vec2 padding;
};

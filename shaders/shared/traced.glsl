// The scene as a frame's rays meet it. build.rs translates this file to Rust, and src/render/traced/ fills it in.
//
// Each *shape* has a four-wide tree of its triangles, in a space of its own. A binary tree above them leads to the
// *copies* of the shapes that are shown. Places are in scene units, from the centre that `TracedScene` gives.

const uint NO_INDEX = 0xffffffffu;

// The nodes are in depth-first order, so a ray that meets an inner one goes on with the next in the table.
struct CopyNode {
    vec3 low;
    uint after; // the first node beyond its subtree, or NO_INDEX
    vec3 high;
    uint copy; // NO_INDEX in an inner node
};

struct TracedCopy {
    vec4 firstRow; // of the matrix to its shape's space
    vec4 secondRow;
    vec4 thirdRow;
    vec4 lightmapTransform; // a scale, then an offset
    vec2 padding;
    uint root;      // of its shape's tree
    uint firstItem; // its shape's first triangle, among those of all shapes
};

struct TracedTriangle {
    vec3 first;
    uint firstVertex;
    vec3 second;
    uint secondVertex;
    vec3 third;
    uint thirdVertex;
};

struct TracedVertex {
    vec2 uv;
    uint normal; // in three signed fields of 10 bits
    uint color;
    uvec2 lightmapUvs; // of the front and of the back, in 16 bits each way
    uint material;
    uint isMapped; // 1 if it has a place in the lightmap
};

// What a material is, as bits of its `traits`.
const uint IS_TWO_SIDED = 1u << 0u;
const uint IS_UNLIT = 1u << 1u;
const uint IS_SOLID_GLASS = 1u << 2u;
const uint IS_BLENDED = 1u << 3u;
const uint IS_MASKED = 1u << 4u;

// A square image of bytes with its halvings after it.
struct TracedMap {
    uint firstTexel;
    uint side;   // a power of two; 0 where there is no map
    uvec2 wraps; // as `wrapped` takes them
};

struct TracedMaterial {
    vec4 baseColor;
    vec3 emission;
    uint group;
    vec3 specular; // head-on, where it is no metal
    float grazing;
    vec3 absorption;
    float ior;
    float metallic;
    float roughness;
    float transmission;
    float alphaCutoff;
    vec2 triplanarRepeat; // 0 if it has texture coordinates
    uint traits;
    uint padding;
    TracedMap colorMap;    // sRGB, and alpha
    TracedMap emissionMap; // sRGB
    TracedMap finishMap;   // roughness, metalness and transmission
};

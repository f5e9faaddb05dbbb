// What the renderer and its shaders both read. build.rs translates this file to Rust.

const uint TECHNIQUE_FLAT = 0u;
const uint TECHNIQUE_BUMP = 1u;
const uint TECHNIQUE_NORMAL = 2u;
const uint TECHNIQUE_PARALLAX = 3u;
const uint TECHNIQUE_PARALLAX_LIMITED = 4u;
const uint TECHNIQUE_PARALLAX_OCCLUSION = 5u;
const uint TECHNIQUE_RELIEF = 6u;
const uint TECHNIQUE_DISTANCE_FIELD = 7u;
const uint TECHNIQUE_CONE_STEP = 8u;
const uint TECHNIQUE_TESSELLATION = 9u;
const uint TECHNIQUE_SHELL = 10u;

const uint AOV_COLOR = 0u;
const uint AOV_ALBEDO = 1u;
const uint AOV_IRRADIANCE = 2u;
const uint AOV_NORMAL = 3u;
const uint AOV_UV = 4u;
const uint AOV_POSITION = 5u;
const uint AOV_TANGENT = 6u;
const uint AOV_FETCHES = 7u;
const uint AOV_LIGHTMAP = 8u;
const uint AOV_TEXEL_DENSITY = 9u;
const uint AOV_BACK_FACES = 10u;
const uint AOV_FALSE_COLOR = 11u;
const uint AOV_WIRE = 12u;          // the wireframe's lines
const uint AOV_COVERAGE = 13u;      // depth alone, but with holes to cut
const uint AOV_NONE = 14u;          // depth alone, with no fragment shader
const uint AOV_TRANSMITTANCE = 15u; // what a see-through surface lets pass
const uint AOV_TINT = 16u;          // the same, over its greatest colour
// False colours have a band for each doubling of their value.
const uint COLOR_BANDS = 10u;

const uint PATTERN_NONE = 0u;
const uint PATTERN_WAVES = 1u;
const uint PATTERN_DIMPLES = 2u;
const uint PATTERN_RIPPLES = 3u;

// A material's maps: each one's place in Material.mappings, and its bit among the features.
const uint MAP_BASE_COLOR = 0u;
const uint MAP_ROUGHNESS = 1u;
const uint MAP_METALLIC = 2u;
const uint MAP_OCCLUSION = 3u;
const uint MAP_EMISSION = 4u;
const uint MAP_TRANSMISSION = 5u;
const uint MAP_NORMAL = 6u;
const uint MAP_COUNT = 7u;
// Two more bits of STACK_MAPS, for maps that have no place among those.
const uint MAP_HEIGHT = 7u;
const uint MAP_MASK = 8u;

// What else a pipeline knows of its material, as bits of FEATURES.
const uint TWO_CHANNEL_NORMALS = 1u << 7u;
const uint METALLIC_ROUGHNESS = 1u << 8u;
const uint BLINN_PHONG = 1u << 9u;
const uint ALPHA_MASK = 1u << 10u;
const uint ALPHA_BLEND = 1u << 11u;
const uint DERIVATIVE_FRAME = 1u << 12u;
const uint VIEW_SPACE = 1u << 13u;
const uint RELIEF_DEPTH = 1u << 14u;
const uint CLIP_SILHOUETTE = 1u << 15u;
const uint FOUR_SAMPLES = 1u << 16u;
const uint UNLIT = 1u << 17u;
const uint GLASS = 1u << 18u;
const uint HEIGHT_SPREAD = 1u << 19u;      // the normal map is made from the heights, and read only for its spread
const uint MAPPINGS = 1u << 20u;           // some map does not use the vertices' coordinates as they are
const uint ROUGHNESS_IN_ALPHA = 1u << 21u; // of the base colour map, which saves a fetch
const uint POLISHED = 1u << 22u;           // rays find what it mirrors
const uint REFRACTS = 1u << 23u;           // rays find what is seen through it, so nothing behind it is blended in
const uint SOLID_GLASS = 1u << 24u;
const uint BLACK_BACKS = 1u << 25u;        // it is one-sided; only the view of back faces draws those
const uint COLORS_ARE_WEIGHTS = 1u << 26u; // the vertices' colours place layers, and tint nothing

// What a pipeline knows of the light, as bits of LIGHT_FEATURES.
const uint LIGHTMAP = 1u << 0u;
const uint LIGHT_PROBES = 1u << 1u; // they take the place of the lightmap
const uint BAKED_LAMPS = 1u << 2u;  // the lights' diffuse part comes from the lightmap
const uint DRAWN_LAMPS = 1u << 3u;  // the lights are evaluated, for all that is not baked
const uint SOFT_SHADOWS = 1u << 4u;
const uint PANE_SHADOWS = 1u << 5u; // see-through surfaces dim the lights
const uint CLUSTERS = 1u << 6u;     // there are too many lights for the uniforms
const uint ENVIRONMENT = 1u << 7u;
const uint SKY_SHADOWS = 1u << 8u;
const uint LANDFORM = 1u << 9u;       // the light from all around was found on the relief, and not on the polygon
const uint LIVE = 1u << 10u;          // kernels keep the lightmap and the probes up to date
const uint LAMP_LAYER = 1u << 11u;    // the lightmap has a layer for the lights' direct light
const uint MERGED_LAMPS = 1u << 12u;  // that light is in its first layer instead
const uint UNBAKED_LAMPS = 1u << 13u; // some light's direct light is not in the lightmap
const uint SHADOW_MASK = 1u << 14u;
const uint MASKS_ALONE = 1u << 15u; // nothing casts a shadow that the mask lacks, and it is to be seen as it is
const uint FIXTURES = 1u << 16u;    // some light is a rectangle, or has a profile or a decay
const uint AS_SHIPPED = 1u << 17u;

// What it knows of the light where its rays land, as bits of TRACED_LIGHT.
const uint TRACED_LIGHTMAP = 1u << 0u;
const uint TRACED_PROBES = 1u << 1u;
const uint TRACED_BAKED_LAMPS = 1u << 2u; // wherever there is a lightmap
const uint TRACED_DRAWN_LAMPS = 1u << 3u; // everywhere else
const uint TRACED_ENVIRONMENT = 1u << 4u;
const uint TRACED_BACKDROP = 1u << 5u;

// What a pipeline knows of the mesh that it draws, as bits of MESH_FEATURES.
const uint VERTEX_COLORS = 1u << 0u;
const uint WIDE_VERTICES = 1u << 1u; // they start with a `WideVertex`, and are not packed
const uint DERIVATIVES = 1u << 2u;   // they have P_u and P_v
const uint BACK_LIGHTMAP = 1u << 3u; // back faces have lightmap coordinates of their own
const uint MIRRORED = 1u << 4u;      // the instances' transforms mirror it
const uint FACETED = 1u << 5u;       // it deforms and has no normals, so each pixel finds its triangle's
const uint LEVELS = 1u << 6u;        // it has levels of detail
const uint SEAMS = 1u << 7u;         // some patch must bend its heights to meet a neighbour's
const uint HIDDEN_BACKS = 1u << 8u;  // patches that face away need no detail

// How far heights may leave 0..1, where they are bent to meet a seam.
const float SEAM_SLACK = 0.1;
// The longest step from a tessellated triangle onto the relief, in pixels.
const float DISPLACED_REACH = 3.0;

const uint LIGHT_DIRECTIONAL = 0u;
const uint LIGHT_SPOT = 1u;      // a point light is a spot whose cone never fades
const uint LIGHT_AREA = 2u;      // stands in for an emissive surface where there is no radiosity
const uint LIGHT_RECTANGLE = 3u; // the scene's own area light
// A pipeline is specialized for up to this many lights. Each has a byte: its kind, its shadow's kind times 4, and
// these.
const uint FEW_LIGHTS = 4u;
const uint LIGHT_IS_SOFT = 16u;
const uint LIGHT_IS_PRESENT = 32u;
const uint CLUSTERS_ACROSS = 16u;
const uint NO_SOURCE = 0xffffffffu;

const uint SHADOW_NONE = 0u;
const uint SHADOW_MAP = 1u;
const uint SHADOW_CUBE = 2u;
const uint SHADOW_CASCADED = 3u; // one map of the whole scene, and finer ones around the camera
const uint MOST_CASCADES = 3u;

// In cells. The sky's volume is read this far off a surface, and the host fits it for that. It parts the two sides of a
// thin wall. At 1, daylight showed between the planks of a roof.
const float SKY_READ_OFFSET = 1.5;

// A layer of reflections is a strip of octahedral tiles: one for each level of roughness, then one of irradiance over
// pi. Tile l is side / 2^l texels wide, plus this many.
const uint TILE_EXTRA = 24u;
const uint IRRADIANCE_TILE = 7u;
const uint MOST_PROBES = 16u;
// A rougher surface shows no more of a probe than its lightmap knows.
const float GLOSSY_ROUGHNESS = 0.6;
// Between these two, traced reflections give way to the probes.
const float POLISHED_ROUGHNESS = 0.12;
const float ROUGHEST_TRACED = 0.25;

const uint LAYER_INDIRECT = 0u;
const uint LAYER_DIRECTION = 1u;
const uint LAYER_LAMPS = 2u;
// Only in live light, which writes the first two: the first as it was baked.
const uint LAYER_AS_BAKED = 3u;
// Where light groups are mixed, each has all three layers.
const uint GROUP_LAYERS = 3u;
// With one whose factor stays 1.
const uint MOST_GROUPS = 17u;

// Light probes are listed in a grid, and each has a square map of planes.
const uint PROBE_CELLS_ACROSS = 24u;
const uint PROBE_MAP_SIDE = 7u;

const float DISTANCE_STEPS_PER_VOXEL = 8.0;

// Pushed once for the camera, and once for each shadow map.
struct View {
    mat4 clipFromRelative; // from positions relative to `origin`, which keeps far-off scenes precise
    vec3 origin;
    float pixelAngle; // a pixel's width at unit distance; 0 for a parallel projection
    vec3 back;
    float pixelWidth; // a pixel's width in a parallel projection; else 0
    vec3 right;
    float edgePixels; // the shortest edge that tessellation aims for
    vec3 up;
    float errorPixels; // how far tessellation may stray from the surface
};

struct Light {
    vec3 position;
    uint kind;
    vec3 intensity;
    float radius;
    vec3 forward;
    float inverseRange;
    vec3 right;
    float coneScale;
    vec3 up;
    float coneOffset;
    vec2 tileCorner; // of its shadow map in the atlas, in texels; a cube's faces follow in three columns
    float tileSide;
    uint shadowKind;
    vec2 focal;       // from the light's axes to -1..1 across a tile
    float depthScale; // stored depth is depthScale / z, or 1 - depthScale z for a directional light
    float area;
    uint source;    // its place among the scene's lights and then the suns; NO_SOURCE if it is none of those
    uint isAsBaked; // 1 if the lightmap has its light from where it is now, and at its strength
    uint bone;      // the number of the bone that moves it, from 1; 0 if it stands still
    uint group;
    vec3 fixtureUp;   // along a rectangle's height, or in a profile's plane of 0 degrees
    uint maskChannel; // from 1; 0 if the shadow mask does not have its shadows
    vec2 halfSize;    // of a rectangle
    uint profileKey;  // tells profiles apart; 0 if it has none
    uint profileWord; // where its table starts in the light buffer
    uint hasDecay;    // 1 if it follows the law of `decayed`
    float decay;
    uvec2 padding;
};

// A square shadow map of part of the sun's.
struct Cascade {
    vec2 centre; // in the light's axes
    vec2 tileCorner;
    vec2 focal;
    float tileSide;
    float padding;
};

// The widest first.
struct Cascades {
    Cascade squares[MOST_CASCADES];
    vec3 padding;
    uint count;
};

// Where the room was looked at from, and a box that stands for the room's shape.
struct ReflectionProbe {
    vec3 position;
    float reach;
    vec4 axes[3];
    vec3 low;     // in those axes, from the position
    float margin; // its weight fades over this distance outside the box
    vec3 high;
    float padding;
};

// Where the tables of shared/traced.glsl start.
struct TracedScene {
    vec3 centre;
    float rayOffset; // how far off a surface a ray starts
    uint firstCopyNode;
    uint firstMaterial;
    uint firstTriangle;
    uint firstCopy;
};

struct Lighting {
    vec4 groupFactors[MOST_GROUPS]; // first, so that they can be replaced alone
    vec3 sky;
    uint skyGroup;
    vec2 shadowTexel;    // in atlas coordinates
    float lightmapScale; // the lightmap is stored divided by this, to fit half floats
    float exposure;      // applied before light is stored, so that it fits half floats in any units
    vec2 reflectionTexel;
    float reflectionSide;
    float reflectionScale;
    vec3 clusterCorner;
    float backdropScale;
    vec3 clustersPerUnit;
    float backdropTurn; // as a fraction of the map's width
    vec3 volumeCorner;  // of the sky's visibility
    float volumeCell;
    vec3 volumesPerUnit;
    float leastSkyVisibility;
    vec3 probeCorner; // of the light probes' grid
    float leastProbeReach;
    vec3 probeExtent;
    uint firstProbeWord;   // where the light probes' grid starts in the light buffer
    vec3 probeMargin;      // how far its outermost cells go on beyond it
    uint firstClusterWord; // where the clusters start in the light buffer
    vec3 skyChange;        // in live light: the sky's mean, over that of the sky that its reflections were made from
    uint maskLayer;        // of the lightmap
    TracedScene traced;
    Light lights[FEW_LIGHTS];
    ReflectionProbe probes[MOST_PROBES];
};

// From a vertex's texture coordinates to a map's.
struct Mapping {
    vec4 linear;
    vec2 offset;
    uint onSecondSet;
    uint slice; // of a layered material's array of such maps
};

struct Material {
    vec4 baseColor;
    vec3 emission;
    float alphaCutoff;
    vec3 specular; // Ks, or a dielectric's reflectance head-on
    float shininess;
    float metallic;
    float roughness;
    float occlusionStrength;
    float fadePixels; // relief shallower than this on screen gives way to normal mapping
    vec2 normalScale; // its strength, with green's sign
    vec2 heightTexels;
    float heightScale;
    float heightMid;
    float coarsestLevel;
    float firstDistanceLevel; // the height level that the distance map's finest level matches
    uint searchSteps;
    uint refineSteps;
    uint shadowSteps;
    float maxTessellation;
    vec2 triplanarRepeat; // in scene units
    uint group;
    float transmission;
    vec3 faceTint;
    float landformLevel; // of the heights
    vec3 absorption;     // of solid glass, for each scene unit
    float ior;
    vec3 padding;
    float grazing; // a dielectric's reflectance edge-on
    Mapping mappings[MAP_COUNT];
};

// The material itself, and four layers on top.
const uint STACK_SIZE = 5u;
const uint NO_SLICE = 0xffffffffu;
// Enough for sixteen mip levels.
const uint SPREAD_VECTORS = 4u;

// One layer of a layered material. `StackLayer` in src/surface/stack/layer.rs describes the members that place its
// heights.
struct MaterialLayer {
    vec4 baseColor;
    vec4 placement;
    vec2 placementOffset;
    vec2 shape;
    vec2 normalScale;
    uint hasTwoChannelNormals;
    uint heightSlice; // of the heights and of the crevices
    float metallic;
    float roughness;
    float occlusionStrength;
    float levelShift;
    float lowest;
    float rise;
    float peaks;
    float coneScale;
    vec4 spreads[SPREAD_VECTORS]; // see `unseenSpread`
    Mapping mappings[MAP_COUNT];  // from the layer's own texture coordinates
};

// Each vec4 has one value for each layer on top.
struct LayerStack {
    mat4 weightsFromColor;
    vec4 evenWeights;
    vec4 weightsPerRadian; // of slope
    vec4 softness;         // these three are those of `ReliefLayers`
    vec4 sinkToHide;
    vec4 sinkToCover;
    Mapping maskMapping;
    MaterialLayer layers[STACK_SIZE];
};

// A vertex with nothing packed: a corner of a patch or of a shell's prism, or a vertex of a mesh that deforms.
// The four lone floats are what `ReliefCorner` and `ReliefPrism` need.
struct WideVertex {
    vec3 position;
    float texelsPerUnit;
    vec3 normal;
    float facesSeam;
    vec3 pU;
    float lowest;
    vec3 pV;
    float highest;
    vec4 tangent;
    vec4 direction; // of displacement, and its smoothness
    vec4 uvs;
    vec4 color;
    vec4 lightmapUvs;
};

// Pushed for the pass that resolves samples and prepares them for display or for a file.
struct Display {
    vec3 boundsCorner;
    float emptyGrey; // 1 if what nothing covers is shown in grey; 0 if an environment fills it
    vec3 boundsSize;
    float firstBand;  // the value at which the first band of false colours starts
    vec2 sourceScale; // pixels drawn for each pixel shown
    vec2 morePadding;
};

/** The GLSL that baked light adds to three.js's materials. */

import type { WebGLProgramParametersWithUniforms } from "three";

import { ROLES } from "./lamps.js";
import { HEADROOM } from "./plain-pages.js";

export interface Features {
  /** The number of the lightmap's layers in `rugoseLayers`, each of which has its factor in `rugoseFactors`. */
  RUGOSE_LAYERS?: number;
  /** Their directions are in `rugoseDirections`. */
  RUGOSE_DIRECTIONS?: boolean;
  /** Each of those is stored as a power of two. */
  RUGOSE_EXPONENTIAL?: boolean;
  /** The mixed lights' shadows are in `rugoseMask`. */
  RUGOSE_MASK?: boolean;
  /** Back faces have coordinates of their own, in `rugoseBackUv`. */
  RUGOSE_BACKS?: boolean;
  /** Each instance has its scale and offset in `rugosePlacement`, which is zero for one on another page. */
  RUGOSE_INSTANCES?: boolean;
  /** The probes' light on the whole mesh is in `rugoseHarmonics`. */
  RUGOSE_PROBES?: boolean;
  /** The probes' light on each instance is in the texture `rugoseInstanceHarmonics`. */
  RUGOSE_INSTANCE_PROBES?: boolean;
}

/** In `rugoseInstanceHarmonics`. With a row each, a texture's greatest height would limit the instances. */
export const INSTANCES_PER_ROW = 128;

const COMMON = `
// A game may take a material's lightmap away.
#ifndef USE_LIGHTMAP
#undef RUGOSE_LAYERS
#undef RUGOSE_MASK
#undef RUGOSE_BACKS
#undef RUGOSE_INSTANCES
#endif
// Of the front and the back. Without \`centroid\`, a pixel on a triangle's edge would read beyond its chart.
#ifdef RUGOSE_LAYERS
centroid varying vec4 vRugoseUvs;
#endif
#ifdef RUGOSE_INSTANCE_PROBES
flat varying int vRugoseInstance;
#endif
`;

const VERTEX_HEAD = `${COMMON}
#ifdef RUGOSE_INSTANCES
attribute vec4 rugosePlacement;
#endif
#ifdef RUGOSE_BACKS
attribute vec2 rugoseBackUv;
#endif
`;

const AFTER_PROJECTION = `
#ifdef RUGOSE_LAYERS
vRugoseUvs = vLightMapUv.xyxy;
#endif
#ifdef RUGOSE_BACKS
vRugoseUvs.zw = (lightMapTransform * vec3(rugoseBackUv, 1.0)).xy;
#endif
#ifdef RUGOSE_INSTANCES
vRugoseUvs = vRugoseUvs * rugosePlacement.xyxy + rugosePlacement.zwzw;
if (rugosePlacement.x == 0.0) gl_Position = vec4(0.0, 0.0, 2.0, 1.0);
#endif
#ifdef RUGOSE_INSTANCE_PROBES
vRugoseInstance = gl_InstanceID;
#endif
`;

const PROBES = `
#ifdef RUGOSE_PROBES
uniform vec3 rugoseHarmonics[9];

vec3 rugoseHarmonic(int index) {
  return rugoseHarmonics[index];
}
#endif

#ifdef RUGOSE_INSTANCE_PROBES
uniform highp sampler2D rugoseInstanceHarmonics;

vec3 rugoseHarmonic(int index) {
  int column = vRugoseInstance % ${INSTANCES_PER_ROW};
  int row = vRugoseInstance / ${INSTANCES_PER_ROW};
  return texelFetch(rugoseInstanceHarmonics, ivec2(9 * column + index, row), 0).rgb;
}
#endif

#if defined(RUGOSE_PROBES) || defined(RUGOSE_INSTANCE_PROBES)
vec3 rugoseFromProbes(vec3 n) {
  vec3 sum = 0.886227 * rugoseHarmonic(0);
  sum += 1.023328 * (rugoseHarmonic(1) * n.y + rugoseHarmonic(2) * n.z + rugoseHarmonic(3) * n.x);
  sum += 0.858086 * (rugoseHarmonic(4) * n.x * n.y + rugoseHarmonic(5) * n.y * n.z + rugoseHarmonic(7) * n.x * n.z);
  sum += 0.247708 * rugoseHarmonic(6) * (3.0 * n.z * n.z - 1.0);
  sum += 0.429043 * rugoseHarmonic(8) * (n.x * n.x - n.y * n.y);
  return max(sum, 0.0);
}
#endif
`;

const LIGHTMAP = `
#define rugoseUv (gl_FrontFacing ? vRugoseUvs.xy : vRugoseUvs.zw)

uniform highp sampler2DArray rugoseLayers;
uniform highp sampler2DArray rugoseDirections;
uniform vec3 rugoseFactors[RUGOSE_LAYERS];

// The normals are in the level's space. docs/baked-files.md has the formula.
vec3 rugoseFromLightmap(vec3 faceNormal, vec3 normal) {
  vec3 sum = vec3(0.0);
  for (int layer = 0; layer < RUGOSE_LAYERS; layer++) {
    vec3 at = vec3(rugoseUv, layer);
    vec3 light = textureLod(rugoseLayers, at, 0.0).rgb * rugoseFactors[layer];
#ifdef RUGOSE_DIRECTIONS
    vec3 direction = textureLod(rugoseDirections, at, 0.0).rgb;
#ifdef RUGOSE_EXPONENTIAL
    direction = log2(max(direction, 1e-4));
#endif
    float glow = max(1.0 - dot(direction, faceNormal), 0.0) * (0.5 + 0.5 * dot(faceNormal, normal));
    light *= glow + max(dot(direction, normal), 0.0);
#endif
    sum += light;
  }
  return sum * lightMapIntensity / ${HEADROOM}.0;
}
`;

/** For each light, three.js asks for its colour, shadows that, and hands it to `RE_Direct`. The first and the last step are wrapped. */
const LAMPS = `
uniform sampler2D rugoseMask;
uniform float rugoseRoles[NUM_POINT_LIGHTS + NUM_SPOT_LIGHTS + NUM_DIR_LIGHTS + 1];

const float RUGOSE_BAKED = ${ROLES.baked}.0;
const float RUGOSE_NOT_OF_THE_LEVEL = ${ROLES.notOfTheLevel}.0;
// A texel beside a shadow's edge has only some of a lamp's light, so a highlight fades only below a quarter of it.
const float RUGOSE_LEEWAY = 4.0;

vec3 rugoseBakedLight;
vec4 rugoseShadows = vec4(1.0);
// The next light of each kind, and what is known of the present one.
int rugosePoint = 0;
int rugoseSpot = NUM_POINT_LIGHTS;
int rugoseSun = NUM_POINT_LIGHTS + NUM_SPOT_LIGHTS;
float rugoseRole = RUGOSE_NOT_OF_THE_LEVEL;
vec3 rugoseUnshadowed;

// The level's lights fade as they did in the bake. \`excess\` is how much more of one three.js would let through.
void rugoseBegin(int index, float excess, inout IncidentLight light) {
  rugoseRole = rugoseRoles[index];
  if (rugoseRole != RUGOSE_NOT_OF_THE_LEVEL) light.color /= max(excess, 1e-6);
  rugoseUnshadowed = light.color;
}

// three.js squares glTF's fade towards a light's range.
float rugoseRangeExcess(vec3 way, float range) {
  return range > 0.0 ? 1.0 - pow4(length(way) / range) : 1.0;
}

// Across a cone it takes t^2 (3 - 2 t), where glTF takes t^2.
float rugoseConeExcess(float cosine, float outer, float inner) {
  return 3.0 - 2.0 * saturate((cosine - outer) / max(inner - outer, 1e-6));
}

#define getPointLightInfo(own, point, light) getPointLightInfo(own, point, light); \\
  rugoseBegin(rugosePoint++, rugoseRangeExcess(own.position - point, own.distance), light)
#define getSpotLightInfo(own, point, light) getSpotLightInfo(own, point, light); \\
  rugoseBegin(rugoseSpot++, rugoseRangeExcess(own.position - point, own.distance) \\
    * rugoseConeExcess(dot(light.direction, own.direction), own.coneCos, own.penumbraCos), light)
#define getDirectionalLightInfo(own, light) getDirectionalLightInfo(own, light); rugoseBegin(rugoseSun++, 1.0, light)

#if defined(STANDARD)
#define RugoseMaterial PhysicalMaterial
#elif defined(PHONG)
#define RugoseMaterial BlinnPhongMaterial
#elif defined(TOON)
#define RugoseMaterial ToonMaterial
#else
#define RugoseMaterial LambertMaterial
#endif

void rugoseDirect(IncidentLight light, vec3 point, vec3 normal, vec3 toEye, vec3 coatNormal, RugoseMaterial material,
                  inout ReflectedLight reflected) {
  // The darker of the mask and the shadow map counts, so a moving thing's shadow is no darker where it crosses a baked one.
  if (rugoseRole >= 0.0) light.color = min(light.color, rugoseUnshadowed * rugoseShadows[int(rugoseRole)]);
  if (rugoseRole == RUGOSE_BAKED) {
    // Where the lightmap has far less than this light would give, a wall is in its way.
    vec3 unshadowed = rugoseUnshadowed * saturate(dot(normal, light.direction));
    float bound = RUGOSE_LEEWAY * dot(rugoseBakedLight, vec3(1.0)) / max(dot(unshadowed, vec3(1.0)), 1e-20);
    light.color = min(light.color, rugoseUnshadowed * bound);
  }
  vec3 diffuse = reflected.directDiffuse;
  RE_Direct(light, point, normal, toEye, coatNormal, material, reflected);
  // The lightmap holds a baked light's diffuse part, so it adds only a highlight.
  if (rugoseRole == RUGOSE_BAKED) reflected.directDiffuse = diffuse;
  rugoseRole = RUGOSE_NOT_OF_THE_LEVEL;
}
#undef RE_Direct
#define RE_Direct rugoseDirect
`;

const FRAGMENT_HEAD = `${COMMON}
uniform mat3 rugoseLevelFromView;
${PROBES}
#ifdef RUGOSE_LAYERS
${LIGHTMAP}
${LAMPS}
#endif
`;

const BEFORE_LIGHTS = `
#ifdef RUGOSE_LAYERS
rugoseBakedLight = rugoseFromLightmap(normalize(rugoseLevelFromView * nonPerturbedNormal), normalize(rugoseLevelFromView * normal));
#endif
#ifdef RUGOSE_MASK
rugoseShadows = textureLod(rugoseMask, rugoseUv, 0.0);
#endif
`;

const AFTER_LIGHTS = `
#ifdef RUGOSE_LAYERS
irradiance += rugoseBakedLight;
// That takes the place of three.js's own reading of the lightmap, which comes next.
#undef USE_LIGHTMAP
#endif
#if defined(RUGOSE_PROBES) || defined(RUGOSE_INSTANCE_PROBES)
irradiance += rugoseFromProbes(normalize(rugoseLevelFromView * geometryNormal));
#endif
`;

/** Puts `head` before `main`, and the other two around a chunk, unless that was done already. */
function extend(source: string, head: string, chunk: string, [before, after]: [string, string]): string {
  if (source.includes(head)) return source;
  return source.replace("void main() {", `${head}$&`).replace(`#include <${chunk}>`, `${before}$&${after}`);
}

export function extendShaders(shader: WebGLProgramParametersWithUniforms): void {
  shader.vertexShader = extend(shader.vertexShader, VERTEX_HEAD, "project_vertex", ["", AFTER_PROJECTION]);
  shader.fragmentShader = extend(shader.fragmentShader, FRAGMENT_HEAD, "lights_fragment_begin", [BEFORE_LIGHTS, AFTER_LIGHTS]);
}

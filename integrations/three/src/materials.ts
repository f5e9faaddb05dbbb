/** Gives a mesh a material of its own, with what baked light needs added to its shaders. */

import { type IUniform, type Mesh, MeshStandardMaterial } from "three";

export type Feature =
  /** The lightmap holds the lights' diffuse part, so they add only highlights. */
  | "RUGOSE_BAKED_LAMPS"
  /** Each instance has its scale and offset in `rugosePlacement`, which is zero for one on another page. */
  | "RUGOSE_INSTANCES"
  | "RUGOSE_PROBES";

const VERTEX_HEAD = `
#ifdef RUGOSE_INSTANCES
attribute vec4 rugosePlacement;
#endif
`;

const AFTER_PROJECTION = `
#ifdef RUGOSE_INSTANCES
vLightMapUv = vLightMapUv * rugosePlacement.xy + rugosePlacement.zw;
if (rugosePlacement.x == 0.0) gl_Position = vec4(0.0, 0.0, 2.0, 1.0);
#endif
`;

const FRAGMENT_HEAD = `
#ifdef RUGOSE_PROBES
uniform vec3 rugoseHarmonics[9];
uniform mat3 rugoseLevelFromView;

vec3 rugoseIrradiance(vec3 n) {
  vec3 sum = 0.886227 * rugoseHarmonics[0];
  sum += 1.023328 * (rugoseHarmonics[1] * n.y + rugoseHarmonics[2] * n.z + rugoseHarmonics[3] * n.x);
  sum += 0.858086 * (rugoseHarmonics[4] * n.x * n.y + rugoseHarmonics[5] * n.y * n.z + rugoseHarmonics[7] * n.x * n.z);
  sum += 0.247708 * rugoseHarmonics[6] * (3.0 * n.z * n.z - 1.0) + 0.429043 * rugoseHarmonics[8] * (n.x * n.x - n.y * n.y);
  return max(sum, 0.0);
}
#endif
`;

const AFTER_LIGHTS = `
#ifdef RUGOSE_BAKED_LAMPS
reflectedLight.directDiffuse = vec3(0.0);
#endif
#ifdef RUGOSE_PROBES
irradiance += rugoseIrradiance(normalize(rugoseLevelFromView * geometryNormal));
#endif
`;

function after(source: string, chunk: string, addition: string): string {
  return source.replace(`#include <${chunk}>`, `#include <${chunk}>${addition}`);
}

/** Returns nothing for a material that light does not affect. */
export function ownMaterial(
  mesh: Mesh,
  features: Feature[],
  uniforms: Record<string, IUniform> = {},
): MeshStandardMaterial | undefined {
  if (!(mesh.material instanceof MeshStandardMaterial)) return undefined;
  const shared = mesh.material;
  const material = shared.clone();
  // One colour for all copies, so that a light group has one place to change it.
  material.emissive = shared.emissive;
  material.defines = { ...material.defines, ...Object.fromEntries(features.map((feature) => [feature, ""])) };
  material.onBeforeCompile = (shader) => {
    Object.assign(shader.uniforms, uniforms);
    shader.vertexShader = VERTEX_HEAD + after(shader.vertexShader, "project_vertex", AFTER_PROJECTION);
    shader.fragmentShader = FRAGMENT_HEAD + after(shader.fragmentShader, "lights_fragment_begin", AFTER_LIGHTS);
  };
  mesh.material = material;
  return material;
}

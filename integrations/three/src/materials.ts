/** Gives a mesh materials of its own, with what baked light needs added to their shaders. */

import {
  type IUniform,
  type Material,
  type Mesh,
  MeshLambertMaterial,
  MeshPhongMaterial,
  MeshStandardMaterial,
  MeshToonMaterial,
} from "three";

import { surroundHook, usersHook } from "./hooks.js";
import { extendShaders, type Features } from "./shaders.js";

/** The materials that light affects. Their shaders all gather it in the same chunks. */
const LIT_TYPES = [MeshStandardMaterial, MeshLambertMaterial, MeshPhongMaterial, MeshToonMaterial];

export type LitMaterial = InstanceType<(typeof LIT_TYPES)[number]>;

type Uniforms = Record<string, IUniform>;

/** A material's own uniforms. It is given those that three.js has made for the shader. */
export type UniformsFor = (others: Uniforms) => Uniforms;

/** `clone` alone leaves out the hooks and the defines, and turns any uniforms in `userData` into plain JSON. */
function copyOf(shared: LitMaterial): LitMaterial {
  const material = shared.clone();
  material.onBeforeCompile = usersHook(shared, "onBeforeCompile");
  material.onBeforeRender = usersHook(shared, "onBeforeRender");
  material.customProgramCacheKey = shared.customProgramCacheKey;
  material.userData = { ...shared.userData };
  // A mesh that is lit a second time must not keep the features of the first.
  const defines = Object.entries(shared.defines ?? {}).filter(([name]) => !name.startsWith("RUGOSE_"));
  material.defines = Object.fromEntries(defines);
  // One colour for all copies, so that a light group has one place to change it.
  material.emissive = shared.emissive;
  return material;
}

function addFeatures(material: LitMaterial, features: Features, uniformsFor: UniformsFor): void {
  const defines = Object.entries(features).filter(([, value]) => value);
  material.defines = { ...material.defines, ...Object.fromEntries(defines) };
  surroundHook(material, "onBeforeCompile", (runTheirs, shader) => {
    // Their hook may replace the chunks that our code follows, so ours goes in first.
    extendShaders(shader);
    runTheirs();
    // It may also have started again from source of its own.
    extendShaders(shader);
    Object.assign(shader.uniforms, uniformsFor(shader.uniforms));
  });
}

function isLit(material: Material): material is LitMaterial {
  return LIT_TYPES.some((type) => material instanceof type);
}

/** The mesh's materials that light affects, whether it has one or an array of them. */
export function litMaterialsOf(mesh: Mesh): LitMaterial[] {
  return [mesh.material].flat().filter(isLit);
}

/** Replaces each material that light affects by a copy with these features, and returns the copies. */
export function ownMaterials(mesh: Mesh, featuresFor: (material: LitMaterial) => Features, uniformsFor: UniformsFor): LitMaterial[] {
  const copies = new Map<Material, LitMaterial>();
  for (const shared of new Set(litMaterialsOf(mesh))) {
    const material = copyOf(shared);
    addFeatures(material, featuresFor(material), uniformsFor);
    copies.set(shared, material);
  }
  const own = (shared: Material): Material => copies.get(shared) ?? shared;
  mesh.material = Array.isArray(mesh.material) ? mesh.material.map(own) : own(mesh.material);
  return [...copies.values()];
}

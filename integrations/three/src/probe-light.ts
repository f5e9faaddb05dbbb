/** Keeps the probes' light on a moving mesh up to date, in the uniforms that its shaders read. */

import {
  type Camera,
  type Color,
  DataTexture,
  FloatType,
  InstancedMesh,
  type IUniform,
  Matrix3,
  Matrix4,
  type Mesh,
  type Object3D,
  RGBAFormat,
  SphericalHarmonics3,
  Vector3,
} from "three";

import { surroundHook } from "./hooks.js";
import { ownMaterials } from "./materials.js";
import type { Probes } from "./probes.js";
import { INSTANCES_PER_ROW } from "./shaders.js";

/** An instance has nine harmonics, in one RGBA texel each. */
const TEXELS_PER_INSTANCE = 9;

/** These are reused, so that a frame allocates nothing for each instance. */
const levelFromWorld = new Matrix4();
const levelFromMesh = new Matrix4();
const levelFromView = new Matrix4();
const meshFromInstance = new Matrix4();
const middle = new Vector3();
const place = new Vector3();
const sampled = new SphericalHarmonics3();

/** The light of a whole mesh, or of each of its instances. */
interface Samples {
  readonly uniform: IUniform;
  /** `middle` is the geometry's, in its own space. */
  update(middle: Vector3, levelFromMesh: Matrix4, factors: Color[]): void;
}

class MeshSample implements Samples {
  private readonly harmonics = new SphericalHarmonics3();
  readonly uniform: IUniform<Vector3[]> = { value: this.harmonics.coefficients };

  constructor(private readonly probes: Probes) {}

  update(middle: Vector3, levelFromMesh: Matrix4, factors: Color[]): void {
    this.probes.sample(place.copy(middle).applyMatrix4(levelFromMesh), factors, this.harmonics);
  }
}

/** The harmonics are in a texture, since they would take seven of the sixteen attributes that WebGL promises. */
class InstanceSamples implements Samples {
  readonly uniform: IUniform<DataTexture | null> = { value: null };
  private texels = new Float32Array();
  /** Where in the level each instance was last sampled. A sample visits every probe, so it is kept while it holds. */
  private places: Vector3[] = [];
  /** The groups' factors in those samples. */
  private factors: Color[] = [];

  constructor(
    private readonly probes: Probes,
    private readonly mesh: InstancedMesh,
  ) {
    mesh.addEventListener("dispose", () => this.uniform.value?.dispose());
  }

  update(middle: Vector3, levelFromMesh: Matrix4, factors: Color[]): void {
    const texture = this.textureWithRoom();
    if (!factors.every((factor, group) => this.factors[group]?.equals(factor))) {
      this.factors = factors.map((factor) => factor.clone());
      this.places = [];
    }
    for (let instance = 0; instance < this.mesh.count; instance++) {
      this.mesh.getMatrixAt(instance, meshFromInstance);
      place.copy(middle).applyMatrix4(meshFromInstance).applyMatrix4(levelFromMesh);
      // A matrix of zeros is a common way to hide an instance, and gives it no place.
      if (!Number.isFinite(place.x) || this.places[instance]?.equals(place)) continue;
      (this.places[instance] ??= new Vector3()).copy(place);
      this.store(instance, this.probes.sample(place, factors, sampled));
      texture.needsUpdate = true;
    }
  }

  private store(instance: number, { coefficients }: SphericalHarmonics3): void {
    for (let index = 0; index < TEXELS_PER_INSTANCE; index++) {
      coefficients[index].toArray(this.texels, 4 * (TEXELS_PER_INSTANCE * instance + index));
    }
  }

  /** Makes the texture at the first draw, and again if the mesh is given a longer `instanceMatrix`. */
  private textureWithRoom(): DataTexture {
    const rows = Math.max(Math.ceil(this.mesh.instanceMatrix.count / INSTANCES_PER_ROW), 1);
    const current = this.uniform.value;
    if (current && current.image.height >= rows) return current;
    current?.dispose();
    const width = TEXELS_PER_INSTANCE * INSTANCES_PER_ROW;
    this.texels = new Float32Array(4 * width * rows);
    this.places = [];
    this.uniform.value = new DataTexture(this.texels, width, rows, RGBAFormat, FloatType);
    return this.uniform.value;
  }
}

/** Lights a mesh by the probes of `level`. `factors` has a colour for each group, which is read at every draw. */
export function applyProbes(mesh: Mesh, probes: Probes, level: Object3D, factors: Color[]): void {
  const isInstanced = mesh instanceof InstancedMesh;
  const samples: Samples = isInstanced ? new InstanceSamples(probes, mesh) : new MeshSample(probes);
  const rugoseLevelFromView = { value: new Matrix3() };
  const features = isInstanced ? { RUGOSE_INSTANCE_PROBES: true } : { RUGOSE_PROBES: true };
  const uniforms = { rugoseLevelFromView, [isInstanced ? "rugoseInstanceHarmonics" : "rugoseHarmonics"]: samples.uniform };
  const materials = ownMaterials(mesh, () => features, () => uniforms);

  const update = (camera: Camera): void => {
    if (!mesh.geometry.boundingBox) mesh.geometry.computeBoundingBox();
    mesh.geometry.boundingBox?.getCenter(middle);
    levelFromWorld.copy(level.matrixWorld).invert();
    levelFromMesh.multiplyMatrices(levelFromWorld, mesh.matrixWorld);
    samples.update(middle, levelFromMesh, factors);
    levelFromView.multiplyMatrices(levelFromWorld, camera.matrixWorld);
    rugoseLevelFromView.value.setFromMatrix4(levelFromView);
  };
  for (const material of materials) {
    surroundHook(material, "onBeforeRender", (runTheirs, _renderer, _scene, camera) => {
      runTheirs();
      update(camera);
    });
  }
}

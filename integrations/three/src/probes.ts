/** Light probes, weighted as in src/scene/probes.rs. */

import { Box3, type Color, MathUtils, type SphericalHarmonics3, Vector3 } from "three";

import type { ProbeExtras } from "./extras.js";
import type { BakedFile } from "./file.js";
import { MAP_SIDE, readProbeViews, unpackProbeTable } from "./probe-data.js";

/** In reaches. A probe further off counts only where no nearer one does. */
const NEAR = 1.5;

const [clamped, offset, term] = [new Vector3(), new Vector3(), new Vector3()];

export class Probes {
  private constructor(
    private readonly bounds: Box3,
    /** Each probe's position and reach. */
    private readonly places: Float32Array,
    private readonly planes: Float32Array,
    /** For each light group. */
    private readonly harmonics: Float32Array[],
  ) {}

  static async read(stored: ProbeExtras, groups: number, file: BakedFile): Promise<Probes> {
    const table = async (): Promise<Uint8Array> => ((await file.image("probes")).image as { data: Uint8Array }).data;
    const { places, planes, harmonics } =
      "count" in stored ? unpackProbeTable(await table(), stored.count, groups) : await readProbeViews(stored, file);
    return new Probes(new Box3(new Vector3(...stored.bounds[0]), new Vector3(...stored.bounds[1])), places, planes, harmonics);
  }

  /** Sets `target` to the radiance at a point of the level, with one factor for each group. */
  sample(point: Vector3, factors: Color[], target: SphericalHarmonics3): SphericalHarmonics3 {
    this.bounds.clampPoint(point, clamped);
    const total = this.addWithin(NEAR, factors, target.zero()) || this.addWithin(Infinity, factors, target);
    return target.scale(1 / total);
  }

  /** Returns the sum of the weights. */
  private addWithin(reaches: number, factors: Color[], sum: SphericalHarmonics3): number {
    let total = 0;
    for (let probe = 0; 4 * probe < this.places.length; probe++) {
      const reach = this.places[4 * probe + 3];
      const squared = offset.fromArray(this.places, 4 * probe).sub(clamped).divideScalar(-reach).lengthSq();
      if (squared > reaches * reaches) continue;
      const falloff = Math.max(1 - squared, 0) ** 3 + 1e-5 / (1 + squared ** 4);
      const weight = (falloff * (this.visibility(probe) + 1e-7)) / (reach * reach);
      total += weight;
      this.harmonics.forEach((light, group) => {
        const { r, g, b } = factors[group];
        sum.coefficients.forEach((coefficient, index) => {
          term.fromArray(light, 27 * probe + 3 * index);
          coefficient.addScaledVector(term.set(term.x * r, term.y * g, term.z * b), weight);
        });
      });
    }
    return total;
  }

  /** Of the point at `offset`: from 0 on or behind any of the four planes around its direction, to 1 well before them all. */
  private visibility(probe: number): number {
    const size = Math.abs(offset.x) + Math.abs(offset.y) + Math.abs(offset.z) || 1;
    const fold = (own: number, other: number): number => {
      const place = offset.y < 0 ? (1 - Math.abs(other) / size) * (own < 0 ? -1 : 1) : own / size;
      return (0.5 + 0.5 * place) * (MAP_SIDE - 1);
    };
    const [u, v] = [fold(offset.x, offset.z), fold(offset.z, offset.x)];
    let visibility = 1;
    for (let corner = 0; corner < 4; corner++) {
      const column = Math.min(Math.floor(u), MAP_SIDE - 2) + (corner & 1);
      const row = Math.min(Math.floor(v), MAP_SIDE - 2) + (corner >> 1);
      const nearness = 1 - Math.max(Math.abs(column - u), Math.abs(row - v));
      const before = 1 - term.fromArray(this.planes, 3 * ((probe * MAP_SIDE + row) * MAP_SIDE + column)).dot(offset);
      visibility = Math.min(visibility, 1 - Math.min(16 * nearness, 1) * (1 - MathUtils.clamp(4 * before, 0, 1)));
    }
    return visibility * visibility;
  }
}

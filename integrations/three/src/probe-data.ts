/** The two ways in which a baked file stores probes. docs/baked-files.md describes them. */

import { DataUtils } from "three";

import type { ProbeViews } from "./extras.js";
import type { BakedFile } from "./file.js";

export const MAP_SIDE = 7;

const PLACE_BYTES = 16;
const PLANE_BYTES = 4;
const LIGHT_BYTES = 36;
const NORMAL_STEPS = 127;
const RATIO_STEPS = 56;

export interface ProbeData {
  /** Each probe's position and reach. */
  places: Float32Array;
  planes: Float32Array;
  /** For each light group. */
  harmonics: Float32Array[];
}

export async function readProbeViews({ places, planes, harmonics }: ProbeViews, file: BakedFile): Promise<ProbeData> {
  const floats = async (view: number): Promise<Float32Array> => new Float32Array(await file.view(view));
  return {
    places: await floats(places),
    planes: Float32Array.from(new Uint16Array(await file.view(planes)), DataUtils.fromHalfFloat),
    harmonics: await Promise.all(harmonics.map(floats)),
  };
}

export function unpackProbeTable(table: Uint8Array, count: number, groups: number): ProbeData {
  const firstPlane = count * PLACE_BYTES;
  const firstLight = firstPlane + count * MAP_SIDE * MAP_SIDE * PLANE_BYTES;
  const ofGroup = (group: number): Float32Array =>
    unpackLights(byRow(table.subarray(firstLight + group * count * LIGHT_BYTES), count, LIGHT_BYTES), count);
  return {
    places: new Float32Array(byRow(table, count, PLACE_BYTES)),
    planes: unpackPlanes(new DataView(table.buffer, table.byteOffset + firstPlane, firstLight - firstPlane)),
    harmonics: Array.from({ length: groups }, (_, group) => ofGroup(group)),
  };
}

/** The table has the first byte of every record, then the second of every one, and so on. */
function byRow(columns: Uint8Array, count: number, recordBytes: number): ArrayBuffer {
  const rows = new Uint8Array(count * recordBytes);
  for (let byte = 0; byte < recordBytes; byte++) {
    for (let record = 0; record < count; record++) rows[record * recordBytes + byte] = columns[byte * count + record];
  }
  return rows.buffer;
}

/** Each has its normal on an unfolded octahedron, and then its length. */
function unpackPlanes(bytes: DataView): Float32Array {
  const planes = new Float32Array((3 * bytes.byteLength) / PLANE_BYTES);
  for (let plane = 0; PLANE_BYTES * plane < bytes.byteLength; plane++) {
    const across = bytes.getInt8(PLANE_BYTES * plane) / NORMAL_STEPS;
    const along = bytes.getInt8(PLANE_BYTES * plane + 1) / NORMAL_STEPS;
    const y = 1 - Math.abs(across) - Math.abs(along);
    const x = y < 0 ? (1 - Math.abs(along)) * (across < 0 ? -1 : 1) : across;
    const z = y < 0 ? (1 - Math.abs(across)) * (along < 0 ? -1 : 1) : along;
    const scale = DataUtils.fromHalfFloat(bytes.getUint16(PLANE_BYTES * plane + 2, true)) / Math.sqrt(x * x + y * y + z * z);
    planes[3 * plane] = x * scale;
    planes[3 * plane + 1] = y * scale;
    planes[3 * plane + 2] = z * scale;
  }
  return planes;
}

/** Each has its first harmonic as three floats, and the others as ratios to that. */
function unpackLights(records: ArrayBuffer, count: number): Float32Array {
  const harmonics = new Float32Array(27 * count);
  for (let probe = 0; probe < count; probe++) {
    const first = new Float32Array(records, probe * LIGHT_BYTES, 3);
    const ratios = new Int8Array(records, probe * LIGHT_BYTES + first.byteLength, 24);
    harmonics.set(first, 27 * probe);
    ratios.forEach((ratio, at) => (harmonics[27 * probe + 3 + at] = (first[at % 3] * ratio) / RATIO_STEPS));
  }
  return harmonics;
}

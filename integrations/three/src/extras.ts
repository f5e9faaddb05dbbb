/** What a baked file keeps in `extras.rugose`. docs/baked-files.md describes it. */

export const VERSION = 3;

export type Triple = [number, number, number];

/** The buffer views of a layer's irradiance and of its direction. */
export type Layer = [number, number];

export interface Layers {
  surroundings: Layer | null;
  lamps: Layer | null;
}

export interface LightmapExtras extends Layers {
  size: [number, number];
  pages?: number;
  texCoord: number;
  scale: number;
  liveLamps?: boolean;
  compressed?: boolean;
  maskChannels?: number;
  groups?: ({ name: string } & Layers)[];
}

export interface ProbeViews {
  places: number;
  planes: number;
  harmonics: number[];
}

/** A compressed file has a table of `count` probes in an image, and no buffer views. */
export type ProbeExtras = { bounds: [Triple, Triple] } & (ProbeViews | { count: number });

export interface SceneExtras {
  version: number;
  sky: Triple;
  exposure: number;
  lightmap: LightmapExtras;
  probes?: ProbeExtras;
  environment?: { map?: number; suns?: { direction: Triple; irradiance: Triple }[] };
  byteCount?: number;
}

export interface Placement {
  page: number;
  scale: [number, number];
  offset: [number, number];
}

export interface NodeExtras {
  texCoord: number;
  ownUvs?: boolean;
  lightmaps: Placement[];
}

/** What the loader reads of a glTF node's extensions. */
export interface NodeJson {
  extensions?: { KHR_node_visibility?: { visible?: boolean }; MSFT_lod?: { ids?: number[] } };
}

/** The indices of the nodes that the file hides, and of those that are another's lower level of detail. */
export function hiddenNodes(nodes: NodeJson[]): Set<number> {
  const hidden = new Set<number>();
  nodes.forEach(({ extensions }, index) => {
    if (extensions?.KHR_node_visibility?.visible === false) hidden.add(index);
    for (const lower of extensions?.MSFT_lod?.ids ?? []) {
      if (lower !== index) hidden.add(lower);
    }
  });
  return hidden;
}

/** Whether the buffer views that the extras name are still there. An optimizer drops them. */
export function isIntact(extras: SceneExtras, views: { byteLength: number }[]): boolean {
  const { lightmap, probes, environment, byteCount } = extras;
  const length = (view: number): number => views[view]?.byteLength ?? NaN;
  if (byteCount === undefined) {
    return lightmap.surroundings !== null && length(lightmap.surroundings[0]) === 6 * lightmap.size[0] * lightmap.size[1];
  }
  const named = [
    ...[lightmap, ...(lightmap.groups ?? [])].flatMap((each) => [...(each.surroundings ?? []), ...(each.lamps ?? [])]),
    ...(probes && "places" in probes ? [probes.places, probes.planes, ...probes.harmonics] : []),
    ...(environment?.map === undefined ? [] : [environment.map]),
  ];
  return named.reduce((sum, view) => sum + length(view), 0) === byteCount;
}

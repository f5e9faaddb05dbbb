/**
 * The lightmap's pages, as arrays of textures. They are uploaded once, and each pixel mixes their layers: one for each
 * light group, and in an uncompressed file one more for the group's lamps.
 */

import {
  type Color,
  CompressedArrayTexture,
  type CompressedPixelFormat,
  type CompressedTexture,
  DataArrayTexture,
  HalfFloatType,
  LinearFilter,
  RGBFormat,
  type Texture,
} from "three";

import type { Layer, SceneExtras } from "./extras.js";
import type { BakedFile } from "./file.js";

export interface Page {
  irradiance: Texture;
  directions?: Texture;
  mask?: Texture;
}

/** What to read of a lightmap. */
export interface Wanted {
  /** The direct light of the baked lamps, where that is apart. */
  lamps: boolean;
  directions: boolean;
}

/** One kind of image, as an array for each page. */
type Arrays = Promise<Texture[]>;

interface StoredLayers {
  /** The light group of each layer. */
  groups: number[];
  irradiance(): Arrays;
  directions(): Arrays;
}

export class Pages {
  private constructor(
    readonly all: Page[],
    private readonly groupsOfLayers: number[],
    /** What the irradiance is to be multiplied by. */
    readonly scale: number,
    /** If so, a direction d is stored as 2^d. */
    readonly isCompressed: boolean,
  ) {}

  static async read(extras: SceneExtras, file: BakedFile, wanted: Wanted): Promise<Pages> {
    const { compressed = false, maskChannels, scale } = extras.lightmap;
    const layers = compressed ? compressedLayers(extras, file) : packedLayers(extras, file, wanted.lamps);
    const readMask = async (page: number): Promise<Texture> => filtered(await file.image(`mask ${page}`));
    const [irradiance, directions, masks] = await Promise.all([
      layers.irradiance(),
      wanted.directions ? layers.directions() : undefined,
      maskChannels ? Promise.all(pageNumbers(extras).map(readMask)) : undefined,
    ]);
    const pages = irradiance.map((own, page) => ({ irradiance: own, directions: directions?.[page], mask: masks?.[page] }));
    return new Pages(pages, layers.groups, scale, compressed);
  }

  /** Takes one factor for each group, and returns the same objects, one for each layer. */
  factorsOfLayers(factors: Color[]): Color[] {
    return this.groupsOfLayers.map((group) => factors[group]);
  }
}

function pageNumbers({ lightmap }: SceneExtras): number[] {
  return Array.from({ length: lightmap.pages ?? 1 }, (_, page) => page);
}

function filtered<Own extends Texture>(texture: Own): Own {
  texture.magFilter = texture.minFilter = LinearFilter;
  texture.needsUpdate = true;
  return texture;
}

function compressedLayers(extras: SceneExtras, file: BakedFile): StoredLayers {
  const groups = Array.from({ length: extras.lightmap.groups?.length ?? 1 }, (_, group) => group);
  const readPage = async (kind: string, page: number): Promise<Texture> => {
    const layers = await Promise.all(groups.map((group) => file.image(`${kind} ${group} ${page}`)));
    return filtered(stacked(layers as CompressedTexture[]));
  };
  const read = (kind: string): Arrays => Promise.all(pageNumbers(extras).map((page) => readPage(kind, page)));
  return { groups, irradiance: () => read("irradiance"), directions: () => read("direction") };
}

/** The blocks stay as they are. */
function stacked(layers: CompressedTexture[]): CompressedArrayTexture {
  const { width, height, data: first } = layers[0].mipmaps[0];
  const data = new Uint16Array((layers.length * first.byteLength) / 2);
  layers.forEach(({ mipmaps: [{ data: own }] }, layer) => {
    data.set(new Uint16Array(own.buffer, own.byteOffset, own.byteLength / 2), (layer * own.byteLength) / 2);
  });
  const format = layers[0].format as CompressedPixelFormat;
  return new CompressedArrayTexture([{ data, width, height }], width, height, layers.length, format, layers[0].type);
}

function packedLayers(extras: SceneExtras, file: BakedFile, withLamps: boolean): StoredLayers {
  const split = extras.lightmap.groups?.filter((group) => group.surroundings) ?? [];
  const isPacked = extras.version > 1 || split.length > 0;
  const layers = (split.length > 0 ? split : [extras.lightmap]).flatMap(({ surroundings, lamps }, group) =>
    [surroundings, withLamps ? lamps : null].filter((views): views is Layer => !!views).map((views) => ({ views, group })),
  );
  const [width, height] = extras.lightmap.size;
  const length = 3 * width * height;
  const readView = async (view: number): Promise<Uint16Array> =>
    isPacked ? unpack(await file.view(view)) : new Uint16Array(await file.view(view));
  const read = async (kind: 0 | 1): Arrays => {
    const images = await Promise.all(layers.map(({ views }) => readView(views[kind])));
    return pageNumbers(extras).map((page) => {
      const texels = new Uint16Array(layers.length * length);
      images.forEach((image, layer) => texels.set(image.subarray(page * length, (page + 1) * length), layer * length));
      const texture = new DataArrayTexture(texels, width, height, layers.length);
      return filtered(Object.assign(texture, { format: RGBFormat, type: HalfFloatType, internalFormat: "RGB16F" }));
    });
  };
  return { groups: layers.map(({ group }) => group), irradiance: () => read(0), directions: () => read(1) };
}

/** Undoes the packing of half floats: zlib, then all low bytes before all high ones, then differences along each channel. */
async function unpack(packed: ArrayBuffer): Promise<Uint16Array> {
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const halves = new Uint16Array(bytes.length / 2);
  for (let at = 0; at < halves.length; at++) {
    halves[at] = (at < 3 ? 0 : halves[at - 3]) + bytes[at] + 256 * bytes[halves.length + at];
  }
  return halves;
}

/** The lightmap's pages, as textures that hold a mix of the light groups. */

import { type Color, DataTexture, DataUtils, HalfFloatType, LinearFilter, RGBAFormat, type Texture } from "three";

import type { Layer, Layers, Placement, ReadView, SceneExtras } from "./extras.js";

const GREATEST_HALF = 65504;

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

export class Pages {
  /** What the textures' irradiance is to be multiplied by. It leaves room for a group to be made brighter. */
  readonly intensity: number;
  private readonly texels: Uint16Array;
  private readonly pages: DataTexture[];
  private readonly placed: Texture[] = [];

  /** `groups` has each group's layers of irradiance. */
  private constructor(
    { lightmap }: SceneExtras,
    private readonly groups: Uint16Array[][],
  ) {
    const [width, height] = lightmap.size;
    const length = 4 * width * height;
    this.intensity = 16 * lightmap.scale;
    this.texels = new Uint16Array(length * (lightmap.pages ?? 1));
    this.pages = Array.from({ length: lightmap.pages ?? 1 }, (_, page) => {
      const texels = this.texels.subarray(page * length, (page + 1) * length);
      const texture = new DataTexture(texels, width, height, RGBAFormat, HalfFloatType);
      texture.magFilter = texture.minFilter = LinearFilter;
      return texture;
    });
  }

  static async read(extras: SceneExtras, readView: ReadView, withLamps: boolean): Promise<Pages> {
    const split = extras.lightmap.groups?.filter((group) => group.surroundings) ?? [];
    const isPacked = extras.version > 1 || split.length > 0;
    const readLayer = async ([irradiance]: Layer): Promise<Uint16Array> =>
      isPacked ? unpack(await readView(irradiance)) : new Uint16Array(await readView(irradiance));
    const readGroup = ({ surroundings, lamps }: Layers): Promise<Uint16Array[]> =>
      Promise.all([surroundings, withLamps ? lamps : null].filter((layer) => !!layer).map(readLayer));
    return new Pages(extras, await Promise.all((split.length > 0 ? split : [extras.lightmap]).map(readGroup)));
  }

  /** A view of one page for a mesh. All views share the page's memory. */
  textureFor({ page, scale, offset }: Placement, texCoord: number): Texture {
    const texture = this.pages[page].clone();
    texture.repeat.fromArray(scale);
    texture.offset.fromArray(offset);
    texture.channel = texCoord;
    this.placed.push(texture);
    return texture;
  }

  /** Takes one factor for each group. */
  mix(factors: Color[]): void {
    for (let channel = 0; channel < 3; channel++) {
      const terms = this.groups.flatMap((layers, group) =>
        layers.map((halves) => ({ halves, factor: factors[group].toArray()[channel] / 16 })),
      );
      for (let texel = 0; 4 * texel < this.texels.length; texel++) {
        let sum = 0;
        for (const { halves, factor } of terms) sum += DataUtils.fromHalfFloat(halves[3 * texel + channel]) * factor;
        this.texels[4 * texel + channel] = DataUtils.toHalfFloat(Math.min(sum, GREATEST_HALF));
      }
    }
    for (const texture of this.placed) texture.needsUpdate = true;
  }
}

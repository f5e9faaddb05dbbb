/**
 * The pages as ordinary textures, for `material.lightMap`.
 *
 * The level's own materials take only their coordinates from these. A game may also hand them to materials of its own,
 * so their light groups are mixed on the CPU; but that is put off until something reads their texels.
 */

import { type Color, type DataArrayTexture, DataTexture, DataUtils, HalfFloatType, LinearFilter, RGBAFormat, type Texture } from "three";

import type { Placement } from "./extras.js";
import type { Pages } from "./pages.js";

/** The texels are divided by this, so that half floats still hold a group that is made brighter. */
export const HEADROOM = 16;

export class PlainPages {
  private readonly pages: Texture[];
  private readonly placed: Texture[] = [];
  private readonly mixes = new Map<Texture, Uint16Array>();

  /** `factors` has a colour for each layer. */
  constructor(
    pages: Pages,
    private readonly factors: Color[],
  ) {
    // Only a GPU can read compressed pages, so theirs are black.
    const black = new DataTexture(new Uint8Array(4), 1, 1);
    this.pages = pages.all.map(({ irradiance }) => (pages.isCompressed ? black : this.mixOf(irradiance as DataArrayTexture)));
  }

  /** A page, with the transform that takes a mesh's coordinates to its place there. */
  at({ page, scale, offset }: Placement, texCoord: number): Texture {
    const texture = this.pages[page].clone();
    texture.repeat.fromArray(scale);
    texture.offset.fromArray(offset);
    texture.channel = texCoord;
    this.placed.push(texture);
    return texture;
  }

  /** Call it when a factor has changed. */
  forgetMixes(): void {
    this.mixes.clear();
    for (const texture of this.placed) texture.needsUpdate = true;
  }

  private mixOf(layers: DataArrayTexture): Texture {
    const texture = new DataTexture(null, layers.image.width, layers.image.height, RGBAFormat, HalfFloatType);
    texture.magFilter = texture.minFilter = LinearFilter;
    const texels = (): Uint16Array => {
      const mix = this.mixes.get(layers) ?? mixed(layers.image.data as Uint16Array, this.factors);
      this.mixes.set(layers, mix);
      return mix;
    };
    Object.defineProperty(texture.image, "data", { get: texels });
    return texture;
  }
}

/** From layers of three half floats a texel, one after another, to their sum with four. */
function mixed(layers: Uint16Array, factors: Color[]): Uint16Array {
  const length = layers.length / factors.length;
  const weights = factors.map((factor) => factor.toArray());
  const texels = new Uint16Array((4 * length) / 3);
  for (let at = 0; at < length; at++) {
    const channel = at % 3;
    let sum = 0;
    for (let layer = 0; layer < weights.length; layer++) {
      sum += DataUtils.fromHalfFloat(layers[layer * length + at]) * weights[layer][channel];
    }
    texels[(4 * (at - channel)) / 3 + channel] = DataUtils.toHalfFloat(sum / HEADROOM);
  }
  return texels;
}

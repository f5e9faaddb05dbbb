/** Reads the parts of a baked file that hold its light: buffer views, and KTX2 images that are known by their names. */

import { type Texture, WebGLRenderer } from "three";
import type { GLTFParser } from "three/addons/loaders/GLTFLoader.js";
import { KTX2Loader } from "three/addons/loaders/KTX2Loader.js";

export class BakedFile {
  private ownLoader: KTX2Loader | undefined;

  /** Without a `ktx2Loader`, one is made for the `renderer`, or else for this browser. */
  constructor(
    private readonly parser: GLTFParser,
    private readonly ktx2Loader: KTX2Loader | null,
    private readonly renderer: WebGLRenderer | undefined,
  ) {}

  view(index: number): Promise<ArrayBuffer> {
    return this.parser.getDependency("bufferView", index);
  }

  /** The buffer view of an image, if the file has it. `name` is without its prefix. */
  viewOfImage(name: string): number | undefined {
    const images: { name?: string; bufferView?: number }[] = this.parser.json.images ?? [];
    return images.filter((image) => image.name === `rugose ${name}`).at(-1)?.bufferView;
  }

  /** In the best format that the GPU has. */
  async image(name: string): Promise<Texture> {
    const view = this.viewOfImage(name);
    if (view === undefined) throw new Error(`the level's light lacks the image "rugose ${name}"`);
    const [loader, bytes] = [this.loader(), await this.view(view)];
    return new Promise((resolve, reject) => loader.parse(bytes, resolve, reject));
  }

  /** Ends the workers that it started. */
  dispose(): void {
    this.ownLoader?.dispose();
  }

  private loader(): KTX2Loader {
    if (this.ktx2Loader) return this.ktx2Loader;
    if (this.ownLoader) return this.ownLoader;
    const renderer = this.renderer ?? new WebGLRenderer();
    this.ownLoader = new KTX2Loader().detectSupport(renderer);
    if (!this.renderer) {
      renderer.dispose();
      renderer.forceContextLoss();
    }
    return this.ownLoader;
  }
}

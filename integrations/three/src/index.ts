/** Loads a level that Rugose baked, with its lightmaps, probes and light groups. */

import { Color, DirectionalLight, type Group, Light, Mesh, type Object3D, type WebGLRenderer } from "three";
import { MeshoptDecoder } from "three/addons/libs/meshopt_decoder.module.js";
import { type GLTF, GLTFLoader } from "three/addons/loaders/GLTFLoader.js";

import { hiddenNodes, isIntact, type NodeExtras, type SceneExtras, VERSION } from "./extras.js";
import { BakedFile } from "./file.js";
import { Lamps, type Marks } from "./lamps.js";
import { hasBumps, Lightmap, WHOLE_PAGE } from "./lightmap.js";
import { litMaterialsOf } from "./materials.js";
import { Pages } from "./pages.js";
import { applyProbes } from "./probe-light.js";
import { Probes } from "./probes.js";

export { ReliefMaterial, type ReliefParameters } from "./relief.js";

export interface LevelOptions {
  /** One that is set up for Draco or KTX2, if the level needs that. */
  loader?: GLTFLoader;
  /** The one that will draw the level. Without it, a compressed level has to start another to learn the GPU's formats. */
  renderer?: WebGLRenderer;
  /**
   * Whether the baked lights give their own direct light, and the lightmap only the rest. Default: as the level was baked.
   * A compressed level can be lit only as it was baked.
   */
  liveLamps?: boolean;
}

export async function loadBakedLevel(url: string, options: LevelOptions = {}): Promise<BakedLevel> {
  const loader = options.loader ?? new GLTFLoader();
  if (!loader.meshoptDecoder) loader.setMeshoptDecoder(MeshoptDecoder);
  const gltf = await loader.loadAsync(url);
  // gltfpack keeps only the copy on the asset.
  const extras = (gltf.userData.rugose ?? gltf.asset.extras?.rugose) as SceneExtras | undefined;
  if (!extras) throw new Error(`${url} was not baked by Rugose`);
  if (extras.version > VERSION) throw new Error(`${url} is in format version ${extras.version}; update this loader`);
  const file = new BakedFile(gltf.parser, loader.ktx2Loader, options.renderer);
  const { compressed, groups, liveLamps: asBaked = false } = extras.lightmap;
  if (compressed ? file.viewOfImage("irradiance 0 0") === undefined : !isIntact(extras, gltf.parser.json.bufferViews)) {
    throw new Error(`${url} has lost its baked light; optimize a level before it is baked, and not after`);
  }
  const liveLamps = options.liveLamps ?? asBaked;
  if (compressed && liveLamps !== asBaked) {
    throw new Error(`${url} is compressed, so its lamps are live only if it was baked with --indirect-only`);
  }

  const meshes = gltf.scene.getObjectsByProperty("isMesh", true) as Mesh[];
  const wanted = { lamps: !liveLamps, directions: meshes.flatMap(litMaterialsOf).some(hasBumps) };
  try {
    const [pages, probes] = await Promise.all([
      Pages.read(extras, file, wanted),
      extras.probes && Probes.read(extras.probes, groups?.length ?? 1, file),
    ]);
    return new BakedLevel(gltf, extras, pages, probes, liveLamps);
  } finally {
    file.dispose();
  }
}

export class BakedLevel {
  /** Add this to your scene. */
  readonly scene: Group;
  /** The sky's mean radiance, for `scene.background`. It follows the group `sky`. */
  readonly sky: Color;
  /** For `renderer.toneMappingExposure`. */
  readonly exposure: number;
  /** The names that `setGroup` takes. */
  readonly groups: string[];

  private readonly lightmap: Lightmap;
  /** Each group's factor, in the file's order. */
  private readonly factors = new Map<string, Color>();
  /** The colours of the lights, the emitters and the sky, with each one's group and its value in the file. */
  private readonly sources = new Map<Color, { group: string; original: Color }>();

  constructor(
    readonly gltf: GLTF,
    extras: SceneExtras,
    pages: Pages,
    private readonly probes: Probes | undefined,
    liveLamps: boolean,
  ) {
    this.scene = gltf.scene;
    this.sky = new Color(...extras.sky);
    this.exposure = 2 ** extras.exposure;
    for (const { name } of extras.lightmap.groups ?? [{ name: "" }]) this.factors.set(name, new Color(1, 1, 1));
    this.groups = [...this.factors.keys()].filter((name) => name !== "");
    this.addSource(this.sky, "sky");
    this.addSuns(extras);
    this.hideNodes();

    const lamps = new Lamps(liveLamps);
    this.lightmap = new Lightmap(this.scene, pages, lamps, [...this.factors.values()]);
    const objects: Object3D[] = [];
    this.scene.traverse((object) => objects.push(object));
    for (const object of objects) {
      if (object instanceof Light) {
        const marks = this.marksOf(object);
        this.addSource(object.color, marks.rugose_group);
        lamps.add(object, marks);
      }
      if (!(object instanceof Mesh)) continue;
      for (const material of litMaterialsOf(object)) this.addSource(material.emissive, material.userData.rugose_group);
      const whole = { texCoord: extras.lightmap.texCoord, lightmaps: [WHOLE_PAGE] };
      const node = extras.version > 1 ? this.nodeExtrasOf(object) : whole;
      if (node?.lightmaps) this.lightmap.applyTo(object, node);
      else if (probes) applyProbes(object, probes, this.scene, [...this.factors.values()]);
    }
  }

  /** Dims or tints a light group: its baked light, its lights and its emitters. */
  setGroup(name: string, factor: number | Color): void {
    const own = this.factors.get(name);
    if (!own) throw new Error(`no light group is named "${name}"; there are: ${this.groups.join(", ")}`);
    own.copy(typeof factor === "number" ? new Color(factor, factor, factor) : factor);
    this.lightmap.plainPages.forgetMixes();
    for (const [color, { group, original }] of this.sources) {
      if (group === name) color.copy(original).multiply(own);
    }
  }

  /**
   * Lights every mesh and instance in `object` by the probes around it, wherever it goes.
   * Each mesh gets a copy of its materials.
   */
  lightByProbes(object: Object3D): void {
    const probes = this.probes;
    if (!probes) throw new Error("the level has no probes; bake it with --probes");
    const factors = [...this.factors.values()];
    object.traverse((mesh) => mesh instanceof Mesh && applyProbes(mesh, probes, this.scene, factors));
  }

  private addSource(color: Color, group: unknown): void {
    if (!this.sources.has(color)) this.sources.set(color, { group: String(group ?? ""), original: color.clone() });
  }

  private addSuns({ environment }: SceneExtras): void {
    for (const { direction, irradiance } of environment?.suns ?? []) {
      const sun = new DirectionalLight(new Color(...irradiance));
      sun.position.fromArray(direction).negate();
      sun.userData.rugose_group = "sky";
      this.scene.add(sun, sun.target);
    }
  }

  /** `GLTFLoader` shows every node, and these were left out of the bake. */
  private hideNodes(): void {
    const { json, associations } = this.gltf.parser;
    const hidden = hiddenNodes(json.nodes ?? []);
    this.scene.traverse((object) => {
      const index = associations.get(object)?.nodes;
      if (index !== undefined && hidden.has(index)) object.visible = false;
    });
  }

  /** Blender can put a property on the lamp or on its object. If both have it, the lamp's counts. */
  private marksOf(light: Light): Marks {
    const { json, associations } = this.gltf.parser;
    // A light is its node's object, or a child of that. The sky's suns have no node.
    const index = associations.get(light)?.nodes ?? associations.get(light.parent as Object3D)?.nodes;
    if (index === undefined) return light.userData;
    const node = json.nodes[index];
    return { ...node.extras, ...json.extensions?.KHR_lights_punctual?.lights[node.extensions?.KHR_lights_punctual?.light]?.extras };
  }

  /** A mesh is its node's object, or a child of that. */
  private nodeExtrasOf(object: Object3D): NodeExtras | undefined {
    const isNode = this.gltf.parser.associations.get(object)?.nodes !== undefined;
    return isNode || !object.parent ? object.userData.rugose : this.nodeExtrasOf(object.parent);
  }
}

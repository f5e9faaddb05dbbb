/** Gives the level's meshes their lightmaps. */

import {
  BufferGeometry,
  type Color,
  InstancedBufferAttribute,
  InstancedMesh,
  Matrix3,
  Matrix4,
  type Mesh,
  type Object3D,
} from "three";

import type { NodeExtras, Placement } from "./extras.js";
import { surroundHook } from "./hooks.js";
import type { Lamps } from "./lamps.js";
import { type LitMaterial, ownMaterials, type UniformsFor } from "./materials.js";
import type { Pages } from "./pages.js";
import { HEADROOM, PlainPages } from "./plain-pages.js";
import { ReliefMaterial } from "./relief.js";
import type { Features } from "./shaders.js";

export const WHOLE_PAGE: Placement = { page: 0, scale: [1, 1], offset: [0, 0] };

const levelFromView = new Matrix4();

/** Whether a material's normals differ from its mesh's, so that it matters where the light comes from. */
export function hasBumps(material: LitMaterial): boolean {
  return !!material.normalMap || !!material.bumpMap || material instanceof ReliefMaterial;
}

export class Lightmap {
  readonly plainPages: PlainPages;
  private readonly layerFactors: Color[];

  /** `factors` has a colour for each group, which is read at every draw. */
  constructor(
    private readonly level: Object3D,
    private readonly pages: Pages,
    private readonly lamps: Lamps,
    factors: Color[],
  ) {
    this.layerFactors = pages.factorsOfLayers(factors);
    this.plainPages = new PlainPages(pages, this.layerFactors);
  }

  applyTo(mesh: Mesh, node: NodeExtras): void {
    const { texCoord, lightmaps } = node;
    this.addBacks(mesh.geometry, node);
    if (!(mesh instanceof InstancedMesh)) return this.applyPage(mesh, lightmaps[0], texCoord);

    // One draw for each page. They share the instances' matrices, so each instance keeps its index.
    const { geometry, material } = mesh;
    [...new Set(lightmaps.map(({ page }) => page))].forEach((page, draw) => {
      const target = draw === 0 ? mesh : new InstancedMesh(geometry, material, mesh.count);
      const placements = lightmaps.flatMap((own) => (own.page === page ? [...own.scale, ...own.offset] : [0, 0, 0, 0]));
      target.geometry = shallowCopyOf(geometry);
      target.geometry.setAttribute("rugosePlacement", new InstancedBufferAttribute(new Float32Array(placements), 4));
      this.applyPage(target, { ...WHOLE_PAGE, page }, texCoord);
      if (draw > 0) mesh.add(Object.assign(target, { instanceMatrix: mesh.instanceMatrix, instanceColor: mesh.instanceColor }));
    });
  }

  /** A double-sided mesh has the coordinates of its backs in the set after its fronts'. */
  private addBacks(geometry: BufferGeometry, { texCoord, ownUvs, lightmaps }: NodeExtras): void {
    const backs = geometry.getAttribute(`uv${texCoord + 1}`) ?? geometry.getAttribute(`texcoord_${texCoord + 1}`);
    // Only a scene that was not kept has nodes that span a whole page. There, a back may lie on another than its front.
    const mayLeavePage = this.pages.all.length > 1 && lightmaps[0].scale.every((factor) => factor === 1);
    if (backs && !ownUvs && !mayLeavePage) geometry.setAttribute("rugoseBackUv", backs);
  }

  private applyPage(mesh: Mesh, placement: Placement, texCoord: number): void {
    const { irradiance, directions, mask } = this.pages.all[placement.page];
    const featuresFor = (material: LitMaterial): Features => ({
      RUGOSE_LAYERS: this.layerFactors.length,
      RUGOSE_DIRECTIONS: !!directions && hasBumps(material),
      RUGOSE_EXPONENTIAL: this.pages.isCompressed,
      RUGOSE_MASK: !!mask,
      RUGOSE_BACKS: mesh.geometry.hasAttribute("rugoseBackUv"),
      RUGOSE_INSTANCES: mesh instanceof InstancedMesh,
    });
    const rugoseLevelFromView = { value: new Matrix3() };
    const uniformsFor: UniformsFor = (others) => ({
      rugoseLayers: { value: irradiance },
      rugoseDirections: { value: directions },
      rugoseMask: { value: mask },
      rugoseFactors: { value: this.layerFactors },
      rugoseRoles: this.lamps.uniformBeside(others),
      rugoseLevelFromView,
    });
    for (const material of ownMaterials(mesh, featuresFor, uniformsFor)) {
      material.lightMap = this.plainPages.at(placement, texCoord);
      material.lightMapIntensity = HEADROOM * this.pages.scale;
      surroundHook(material, "onBeforeRender", (runTheirs, renderer, _scene, camera) => {
        runTheirs();
        this.lamps.seenBy(camera, renderer.info.render.frame);
        rugoseLevelFromView.value.setFromMatrix4(levelFromView.copy(this.level.matrixWorld).invert().multiply(camera.matrixWorld));
      });
    }
  }
}

/** A geometry that draws the same from the same buffers, and can be given attributes of its own. */
function shallowCopyOf(geometry: BufferGeometry): BufferGeometry {
  const copy = new BufferGeometry().setIndex(geometry.index);
  copy.attributes = { ...geometry.attributes };
  // The groups say which triangles each of several materials draws.
  copy.groups = geometry.groups.map((group) => ({ ...group }));
  return copy;
}

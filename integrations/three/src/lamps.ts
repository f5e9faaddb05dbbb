/**
 * Tells a lightmapped material's shader what each of its lights is: baked, mixed or live.
 *
 * three.js hands a shader its lights in an order of its own, and with no names. So the level's are known by where they are.
 */

import { type Camera, DirectionalLight, type IUniform, type Light, PointLight, SpotLight, Vector3 } from "three";

/** A mixed light's role is its channel of the shadow mask, from 0 to 3. These are the others. */
export const ROLES = { baked: -1, live: -2, notOfTheLevel: -3 };

/** What three.js keeps of a light in its uniforms, in the camera's space. */
interface LightUniform {
  position?: Vector3;
  direction?: Vector3;
}

/** In the order of the shader's `rugoseRoles`. */
const KINDS = [
  ["pointLights", PointLight],
  ["spotLights", SpotLight],
  ["directionalLights", DirectionalLight],
] as const;

/** What a light's `extras` and its node's say of it. */
export interface Marks {
  rugose_group?: unknown;
  rugose_mode?: unknown;
  rugose_mask_channel?: unknown;
}

export class Lamps {
  private readonly roles = new Map<Light, number>();
  private camera: Camera | undefined;
  private frame = -1;
  /** Those of the present frame, once a material has asked. */
  private found: number[] | undefined;

  /** `liveLamps` says whether the lightmap was read without the baked lights' direct light. */
  constructor(private readonly liveLamps: boolean) {}

  add(light: Light, marks: Marks): void {
    const mode = String(marks.rugose_mode).trim().toLowerCase();
    const channel = marks.rugose_mask_channel;
    const isLive = mode === "live" || mode === "indirect" || this.liveLamps;
    this.roles.set(light, typeof channel === "number" ? channel : isLive ? ROLES.live : ROLES.baked);
  }

  /** Call it before each draw. `frame` counts the renderer's frames. */
  seenBy(camera: Camera, frame: number): void {
    if (camera !== this.camera || frame !== this.frame) this.found = undefined;
    [this.camera, this.frame] = [camera, frame];
  }

  /** The uniform for a shader that has these others. It is a getter, since three.js fills those after `onBeforeRender`. */
  uniformBeside(uniforms: Record<string, IUniform>): IUniform<number[]> {
    const find = (): number[] => {
      const ofKind = ([name, kind]: (typeof KINDS)[number]): number[] =>
        this.rolesAmong(uniforms[name].value, [...this.roles.keys()].filter((light) => light instanceof kind));
      // GLSL has no empty array, so there is always one more.
      return (this.found ??= [...KINDS.flatMap(ofKind), ROLES.notOfTheLevel]);
    };
    return {
      get value(): number[] {
        return find();
      },
    };
  }

  private rolesAmong(shown: LightUniform[], lights: Light[]): number[] {
    const roles = shown.map(() => ROLES.notOfTheLevel);
    // Lights at one place are told apart by their order, and three.js puts those that cast shadows first.
    for (const light of lights.sort((a, b) => Number(b.castShadow) - Number(a.castShadow))) {
      const place = placeInView(light, this.camera as Camera);
      const isThere = (other: Vector3 | undefined): boolean => !!other && place.distanceTo(other) <= 1e-6 * place.length();
      const index = shown.findIndex((one, at) => roles[at] === ROLES.notOfTheLevel && isThere(one.position ?? one.direction));
      if (index >= 0) roles[index] = this.roles.get(light) ?? ROLES.notOfTheLevel;
    }
    return roles;
  }
}

/** A light's position in the camera's space, or the way towards a sun. */
function placeInView(light: Light, camera: Camera): Vector3 {
  const place = new Vector3().setFromMatrixPosition(light.matrixWorld);
  if (!(light instanceof DirectionalLight)) return place.applyMatrix4(camera.matrixWorldInverse);
  const target = new Vector3().setFromMatrixPosition(light.target.matrixWorld);
  return place.sub(target).transformDirection(camera.matrixWorldInverse);
}

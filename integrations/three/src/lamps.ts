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

const [place, target] = [new Vector3(), new Vector3()];

/** A node's extras and its light's end up on one object, or on the light and its parent. */
export function markOf(light: Light, key: string): unknown {
  return light.userData[key] ?? light.parent?.userData[key];
}

export class Lamps {
  private readonly roles = new Map<Light, number>();
  private camera: Camera | undefined;
  private frame = -1;
  /** Those of the present frame, once a material has asked. */
  private found: number[] | undefined;

  /** `liveLamps` says whether the lightmap was read without the baked lights' direct light. */
  constructor(private readonly liveLamps: boolean) {}

  add(light: Light): void {
    const mode = String(markOf(light, "rugose_mode")).trim().toLowerCase();
    const channel = markOf(light, "rugose_mask_channel");
    const isLive = mode === "live" || this.liveLamps;
    this.roles.set(light, typeof channel === "number" ? channel : isLive ? ROLES.live : ROLES.baked);
  }

  /** Call it before each draw. `frame` counts the renderer's frames. */
  seenBy(camera: Camera, frame: number): void {
    if (camera !== this.camera || frame !== this.frame) this.found = undefined;
    [this.camera, this.frame] = [camera, frame];
  }

  /** The uniform for a shader that has these others. */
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
    for (const light of lights) {
      this.findInView(light);
      const isIt = ({ position, direction }: LightUniform, index: number): boolean =>
        roles[index] === ROLES.notOfTheLevel && place.distanceTo(position ?? direction ?? target) <= 1e-6 * place.length();
      const index = shown.findIndex(isIt);
      if (index >= 0) roles[index] = this.roles.get(light) ?? ROLES.notOfTheLevel;
    }
    return roles;
  }

  /** Sets `place` to a light's position in the camera's space, or to the way towards a sun. */
  private findInView(light: Light): void {
    const view = (this.camera as Camera).matrixWorldInverse;
    place.setFromMatrixPosition(light.matrixWorld);
    if (light instanceof DirectionalLight) {
      place.sub(target.setFromMatrixPosition(light.target.matrixWorld)).transformDirection(view);
    } else {
      place.applyMatrix4(view);
    }
  }
}

/** A standard material with relief, traced by Rugose's own shaders. */

import {
  MeshStandardMaterial,
  type MeshStandardMaterialParameters,
  ShaderChunk,
  type Texture,
  type WebGLProgramParametersWithUniforms,
} from "three";

import { LIBRARY } from "./library.js";

/** Each technique's function, and its budget of steps. */
const TECHNIQUES = {
  parallax: ["reliefParallax", 0],
  "parallax-occlusion": ["reliefParallaxOcclusion", 48],
  relief: ["reliefMapping", 48],
  "cone-step": ["reliefConeStep", 128],
} as const;

export interface ReliefParameters extends MeshStandardMaterialParameters {
  /** Heights in red. For `cone-step`, the output of `rugose maps cone`. All other maps must share its transform. */
  heightMap: Texture;
  /** World units from black to white. */
  heightScale: number;
  /** The height that lies on the polygon. Default: 1. */
  heightMid?: number;
  /** Default: `relief`. */
  technique?: keyof typeof TECHNIQUES;
  /** Whether the relief shades itself from each light. Default: true. */
  selfShadows?: boolean;
  /** Whether other meshes cut the relief where it is, and not at its polygon. That costs early depth tests. Default: false. */
  reliefDepth?: boolean;
}

const HEIGHTS = /* glsl */ `
uniform sampler2D reliefMap;
uniform vec2 reliefScaleAndMid;
varying vec2 vReliefUv;
${LIBRARY}
float reliefHeight(vec2 uv, float level) { return textureLod(reliefMap, uv, level).r; }
vec2 reliefCone(vec2 uv, float level) { return textureLod(reliefMap, uv, level).rg; }

mat3 reliefFrame;
Relief relief;
ReliefEntry reliefEntry;
ReliefHit reliefHit;
`;

/** three.js hands every point, spot and directional light to `RE_Direct`. A baked level may have wrapped that already. */
const SELF_SHADOWS = /* glsl */ `
void reliefDirect(IncidentLight light, vec3 point, vec3 normal, vec3 toEye, vec3 coatNormal, PhysicalMaterial material, inout ReflectedLight reflected) {
  if (light.color != vec3(0.0)) {
    light.color *= reliefShadow(relief, reliefEntry, reliefHit.uv, light.direction * reliefFrame, 0.0, 16u, 16u);
  }
  RE_Direct(light, point, normal, toEye, coatNormal, material, reflected);
}
#undef RE_Direct
#define RE_Direct reliefDirect
`;

/** It follows three.js's own chunk, which writes the polygon's depth if the depth buffer is logarithmic. */
const DEPTH = /* glsl */ `
vec4 reliefClip = projectionMatrix * vec4(reliefFrame * reliefHit.offset - vViewPosition, 1.0);
#if defined(USE_LOGARITHMIC_DEPTH_BUFFER)
gl_FragDepth = isOrthographic ? 0.5 + 0.5 * reliefClip.z : 0.5 * log2(1.0 + reliefClip.w) * logDepthBufFC;
#elif defined(USE_REVERSED_DEPTH_BUFFER)
gl_FragDepth = reliefClip.z / reliefClip.w;
#else
gl_FragDepth = 0.5 + 0.5 * reliefClip.z / reliefClip.w;
#endif
`;

/** Tangent space comes from screen-space derivatives, so the mesh needs no tangents. */
const trace = (technique: keyof typeof TECHNIQUES, level: string): string => /* glsl */ `
vec3 polygonNormal = normalize(vNormal) * (gl_FrontFacing ? 1.0 : -1.0);
vec3 anyTangent = normalize(cross(polygonNormal, abs(polygonNormal.y) < 0.9 ? vec3(0, 1, 0) : vec3(0, 0, 1)));
reliefFrame = mat3(anyTangent, cross(polygonNormal, anyTangent), polygonNormal);
mat2 uvPerPixel = mat2(dFdx(vReliefUv), dFdy(vReliefUv));
mat2 planeFromUv = mat2((dFdx(-vViewPosition) * reliefFrame).xy, (dFdy(-vViewPosition) * reliefFrame).xy)
  * (determinant(uvPerPixel) == 0.0 ? mat2(0.0) : inverse(uvPerPixel));
vec3 reliefToEye = isOrthographic ? vec3(0, 0, 1) : normalize(vViewPosition);
reliefEntry = ReliefEntry(vReliefUv, planeFromUv[0], planeFromUv[1], reliefToEye * reliefFrame);

vec2 reliefSize = vec2(textureSize(reliefMap, 0));
float mipLevel = reliefLevel(uvPerPixel[0] * reliefSize, uvPerPixel[1] * reliefSize);
relief = Relief(reliefScaleAndMid.x, reliefScaleAndMid.y, reliefSize, ${level}, ${TECHNIQUES[technique][1]}u, 6u);
reliefHit = ${TECHNIQUES[technique][0]}(relief, reliefEntry);
`;

const NORMAL = /* glsl */ `
#ifndef USE_NORMALMAP
normal = reliefFrame * reliefBump(relief, reliefEntry, reliefHit.uv);
#endif
`;

/** The chunks whose maps are read at the hit. */
const SHIFTED = /#include <((?:map|alphamap|roughnessmap|metalnessmap|emissivemap|aomap)_fragment|normal_fragment_maps)>/g;

/** The hit's own derivatives leap where one stone hides another, and would blur every outline. */
function atHit(chunk: string): string {
  const read = "textureGrad($1, $2 + reliefHit.uv - vReliefUv, dFdx($2), dFdy($2))";
  return chunk.replace(/texture2D\( (\w+), (v\w*MapUv) \)/g, read);
}

/** In `onBeforeCompile`, a subclass finds the hit as `reliefHit`. The mesh must be shaded smooth. */
export class ReliefMaterial extends MeshStandardMaterial {
  heightMap: Texture;
  heightScale: number;
  heightMid: number;
  /** Set `needsUpdate` after a change to any of these three. */
  technique: keyof typeof TECHNIQUES;
  selfShadows: boolean;
  reliefDepth: boolean;

  /** `clone` calls this without parameters. */
  constructor(parameters: ReliefParameters = {} as ReliefParameters) {
    const { heightMap, heightScale, heightMid, technique, selfShadows, reliefDepth, ...standard } = parameters;
    super(standard);
    this.heightMap = heightMap;
    this.heightScale = heightScale;
    this.heightMid = heightMid ?? 1;
    this.technique = technique ?? "relief";
    this.selfShadows = selfShadows ?? true;
    this.reliefDepth = reliefDepth ?? false;
  }

  override copy(source: ReliefMaterial): this {
    const { heightMap, heightScale, heightMid, technique, selfShadows, reliefDepth } = source;
    return Object.assign(super.copy(source), { heightMap, heightScale, heightMid, technique, selfShadows, reliefDepth });
  }

  override customProgramCacheKey(): string {
    return [super.customProgramCacheKey(), this.technique, this.level(), this.selfShadows, this.reliefDepth].join(" ");
  }

  /** The heights' mip level, in GLSL. Cones hold only on levels that Rugose made, and not on those that WebGL averages. */
  private level(): string {
    if (this.technique !== "cone-step") return "mipLevel";
    return this.heightMap.mipmaps.length > 1 ? "round(mipLevel)" : "0.0";
  }

  override onBeforeCompile(shader: WebGLProgramParametersWithUniforms): void {
    const live = <T>(read: () => T) => ({
      get value(): T {
        return read();
      },
    });
    shader.uniforms.reliefMap = live(() => this.heightMap);
    shader.uniforms.reliefScaleAndMid = live(() => [this.heightScale, this.heightMid]);
    shader.uniforms.reliefTransform = live(() => {
      if (this.heightMap.matrixAutoUpdate) this.heightMap.updateMatrix();
      return this.heightMap.matrix;
    });
    shader.vertexShader = shader.vertexShader.replace(
      "void main() {",
      "uniform mat3 reliefTransform;\nvarying vec2 vReliefUv;\n$&\nvReliefUv = (reliefTransform * vec3(uv, 1.0)).xy;",
    );
    // Plain parallax is too far from the surface for a ray to start there.
    const shadows = this.selfShadows && this.technique !== "parallax" ? SELF_SHADOWS : "";
    const projection = this.reliefDepth ? "uniform mat4 projectionMatrix;" : "";
    shader.fragmentShader = shader.fragmentShader
      .replace("void main() {", `${projection}${HEIGHTS}${shadows}\n$&\n${trace(this.technique, this.level())}`)
      .replace("#include <logdepthbuf_fragment>", this.reliefDepth ? `$&${DEPTH}` : "$&")
      .replace("#include <normal_fragment_maps>", `$&${NORMAL}`)
      .replace(SHIFTED, (_, name: keyof typeof ShaderChunk) => atHit(ShaderChunk[name]));
  }
}

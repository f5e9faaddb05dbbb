//! A technique as a whole spatial shader for Godot 4.
//!
//! Godot's language takes the library's GLSL as it is, but for its prototypes. So those become definitions, which read
//! the material's uniforms.

use crate::scene::Technique;

const UNIFORMS: &str = "\
shader_type spatial;

uniform vec4 albedo : source_color = vec4(1.0);
uniform sampler2D texture_albedo : source_color, filter_linear_mipmap, repeat_enable;
uniform float roughness : hint_range(0.0, 1.0) = 1.0;
uniform sampler2D texture_roughness : hint_default_white, filter_linear_mipmap, repeat_enable;
uniform float metallic : hint_range(0.0, 1.0) = 0.0;
uniform vec2 uv_scale = vec2(1.0);
// Heights in red, white being high. Import it without compression, and if it is a cone map, without mip maps.
uniform sampler2D texture_height : hint_default_white, filter_linear_mipmap, repeat_enable;
// World units from black to white, and the height that lies on the polygon.
uniform float height_scale = 0.05;
uniform float height_mid : hint_range(0.0, 1.0) = 1.0;
";

/// Each of the library's prototypes, and what takes its place.
const DEFINITIONS: [(&str, &str); 3] = [
    (
        "float reliefHeight(vec2 uv, float level);",
        "float reliefHeight(vec2 uv, float level) {\n    return textureLod(texture_height, uv, level).r;\n}",
    ),
    (
        "vec2 reliefCone(vec2 uv, float level);",
        "vec2 reliefCone(vec2 uv, float level) {\n    return textureLod(texture_height, uv, level).rg;\n}",
    ),
    (
        "float reliefDistance(vec3 place, float level);",
        "\
// Import the output of `rugose maps distance` as a lossless Texture3D, with as many vertical slices as that prints.
uniform sampler3D texture_distance : hint_default_black, filter_nearest, repeat_disable;

float reliefDistance(vec3 place, float level) {
    return textureLod(texture_distance, vec3(fract(place.xy), place.z), 0.0).r * 255.0 / 8.0;
}",
    ),
];

/// A material that has layers, or hides its repeats.
#[derive(Clone, Copy)]
pub struct Blending {
    pub hides_repeats: bool,
}

const BLENDING_UNIFORMS: &str = "
uniform bool hide_repeats = {hide_repeats};
// Layers on top. Each has a slice of the two arrays, of the size of the material's own maps, and a channel of the masks.
uniform int layer_count : hint_range(0, 4) = 0;
uniform sampler2DArray layer_albedo : source_color, filter_linear_mipmap, repeat_enable;
uniform sampler2DArray layer_height : filter_linear_mipmap, repeat_enable;
uniform vec4 layer_roughness = vec4(1.0);
uniform vec4 layer_softness = vec4(0.1);
// The masks lie on the mesh's UVs, whatever `uv_scale` is. Cone stepping needs their greatest change from texel to texel.
uniform sampler2D layer_masks : hint_default_transparent, filter_linear, repeat_disable;
uniform float layer_mask_steepness : hint_range(0.0, 1.0) = 1.0;
";

/// These take the place of the first two [`DEFINITIONS`] where there is [`Blending`].
const BLENDING_DEFINITIONS: [(&str, &str); 4] = [
    (
        "vec2 reliefMapHeight(uint layer, vec2 uv, float level);",
        "\
vec2 reliefMapHeight(uint layer, vec2 uv, float level) {
    vec2 stored = layer == 0u ? textureLod(texture_height, uv, level).rg
                              : textureLod(layer_height, vec3(uv, float(layer) - 1.0), level).rg;
    return vec2(stored.x, 1.0 / max(stored.y, 1e-6));
}",
    ),
    (
        "vec2 reliefLayerHeight(uint layer, vec2 uv, float level);",
        "\
vec2 reliefLayerHeight(uint layer, vec2 uv, float level) {
    if (!hide_repeats) {
        return reliefMapHeight(layer, uv, level);
    }
    vec2 size = vec2(textureSize(texture_height, 0));
    return reliefTiledHeight(layer, reliefTiles(uv, size / max(size.x, size.y)), level);
}",
    ),
    (
        "float reliefHeight(vec2 uv, float level);",
        "\
ReliefLayers materialLayers() {
    return ReliefLayers(uint(layer_count), max(layer_softness, vec4(1e-4)), vec4(1.0), vec4(1.0));
}

vec4 layerWeights(vec2 uv) {
    return textureLod(layer_masks, uv / uv_scale, 0.0);
}

float reliefHeight(vec2 uv, float level) {
    return reliefLayeredHeight(materialLayers(), layerWeights(uv), uv, level).x;
}",
    ),
    (
        "vec2 reliefCone(vec2 uv, float level);",
        "\
vec2 reliefCone(vec2 uv, float level) {
    vec2 size = vec2(textureSize(texture_height, 0));
    vec2 maskTexels = vec2(textureSize(layer_masks, 0)) / uv_scale * max(size.x, size.y) / size;
    vec4 isInUse = step(vec4(1.0, 2.0, 3.0, 4.0), vec4(float(layer_count)));
    float sinking = reliefLayerSinking(materialLayers(), isInUse * layer_mask_steepness * length(maskTexels));
    vec2 heightAndSlope = reliefLayeredHeight(materialLayers(), layerWeights(uv), uv, level);
    return vec2(heightAndSlope.x, 1.0 / max(heightAndSlope.y + sinking, 1.0));
}",
    ),
];

/// Both give the colour, and the roughness in alpha.
const PLAIN_FINISH: &str = "
vec4 finishAt(vec2 uv, mat2 uvPerPixel, float level) {
    return vec4(albedo.rgb * textureGrad(texture_albedo, uv, uvPerPixel[0], uvPerPixel[1]).rgb,
                roughness * textureGrad(texture_roughness, uv, uvPerPixel[0], uvPerPixel[1]).r);
}
";

const BLENDED_FINISH: &str = "
vec4 finishOfMaps(uint layer, vec2 uv, vec2 across, vec2 down) {
    if (layer > 0u) {
        return vec4(textureGrad(layer_albedo, vec3(uv, float(layer) - 1.0), across, down).rgb, layer_roughness[layer - 1u]);
    }
    return vec4(albedo.rgb * textureGrad(texture_albedo, uv, across, down).rgb,
                roughness * textureGrad(texture_roughness, uv, across, down).r);
}

vec4 finishOfLayer(uint layer, vec2 uv, mat2 uvPerPixel, float level) {
    if (!hide_repeats) {
        return finishOfMaps(layer, uv, uvPerPixel[0], uvPerPixel[1]);
    }
    vec2 size = vec2(textureSize(texture_height, 0));
    ReliefTiles tiles = reliefTiles(uv, size / max(size.x, size.y));
    vec3 shares = reliefTileShares(layer, tiles, level, 0.1 + 0.04 * level);
    vec4 sum = vec4(0.0);
    for (uint rank = 0u; rank < 3u; rank++) {
        if (shares[rank] > 0.0) {
            ReliefTile tile = reliefTile(tiles, rank);
            vec2 across = reliefTileStep(tile, uvPerPixel[0]);
            sum += shares[rank] * finishOfMaps(layer, tile.uv, across, reliefTileStep(tile, uvPerPixel[1]));
        }
    }
    return sum;
}

vec4 finishAt(vec2 uv, mat2 uvPerPixel, float level) {
    vec4 shares = reliefLayerShares(materialLayers(), layerWeights(uv), uv, level);
    vec4 sum = vec4(0.0);
    for (uint layer = 0u; layer < 5u; layer++) {
        float share = 1.0 - dot(shares, vec4(1.0));
        if (layer > 0u) {
            share = shares[layer - 1u];
        }
        if (share > 1e-4) {
            sum += share * finishOfLayer(layer, uv, uvPerPixel, level);
        }
    }
    return sum;
}
";

/// Godot has no tessellation stage, so the mesh must bring its own vertices.
const DISPLACING: &str = "
// This moves the mesh's own vertices, so subdivide it about as finely as the height map.
void vertex() {
    float height = reliefHeight(UV * uv_scale, 0.0);
    float worldUnits = length(mat3(MODEL_MATRIX) * NORMAL);
    VERTEX += NORMAL * (height - height_mid) * height_scale / worldUnits;
}
";

const NORMAL_MAP: &str = "
uniform sampler2D texture_normal : hint_normal, filter_linear_mipmap, repeat_enable;
";

/// The fragment function. Its gaps are filled by [`shader`].
const FRAGMENT: &str = "
void fragment() {
    // Any tangent will do, since P_u and P_v say how the texture lies. So the mesh needs none of its own.
    vec3 polygonNormal = normalize(NORMAL);
    vec3 anyTangent = normalize(cross(polygonNormal, abs(polygonNormal.y) < 0.9 ? vec3(0.0, 1.0, 0.0) : vec3(0.0, 0.0, 1.0)));
    mat3 frame = mat3(anyTangent, cross(polygonNormal, anyTangent), polygonNormal);
    vec2 entryUv = UV * uv_scale;
    mat2 uvPerPixel = mat2(dFdx(entryUv), dFdy(entryUv));
    mat2 derivatives = mat2((dFdx(VERTEX) * frame).xy, (dFdy(VERTEX) * frame).xy) * inverse(uvPerPixel);
    ReliefEntry entry = ReliefEntry(entryUv, derivatives[0], derivatives[1], VIEW * frame);

    vec2 texels = vec2(textureSize(texture_height, 0));
    Relief relief = Relief(height_scale, height_mid, texels, {level}, {steps}u, 6u);
    ReliefHit hit = {hit};
    NORMAL = {normal};
    // Lamps and shadows are found over the point that is seen. Beneath the polygon, it would lie in that one's shadow.
    LIGHT_VERTEX = VERTEX + frame * vec3(hit.offset.xy, max(hit.offset.z, 0.0));

    // The hit's own derivatives leap at each outline, so the polygon's choose the mip level.
    vec4 finish = finishAt(hit.uv, uvPerPixel, relief.level);
    ALBEDO = finish.rgb;
    ROUGHNESS = finish.a;
    METALLIC = metallic;
}
";

/// The technique that stands in for one in Godot, where a material cannot add the hulls that a shell is drawn on. A
/// blend of maps has no distance map, and takes its normals from its heights.
pub fn nearest(technique: Technique, is_blended: bool) -> Technique {
    match technique {
        Technique::Shell => Technique::ConeStep,
        Technique::Normal if is_blended => Technique::Bump,
        technique if is_blended => technique.for_blended_maps(),
        technique => technique,
    }
}

/// `library` is the GLSL of a `technique` that has already passed through [`nearest`].
pub fn shader(technique: Technique, library: &str, blending: Option<Blending>) -> String {
    let (definitions, finish) = match blending {
        Some(_) => (&BLENDING_DEFINITIONS[..], BLENDED_FINISH),
        None => (&DEFINITIONS[..], PLAIN_FINISH),
    };
    let more_uniforms = blending.map(|own| BLENDING_UNIFORMS.replace("{hide_repeats}", &own.hides_repeats.to_string()));
    let defined = definitions.iter().fold(library.to_owned(), |text, (prototype, body)| text.replace(prototype, body));
    let defined = defined.replace("Yours to define: ", "This gives ");
    let addition = match technique {
        Technique::Normal => NORMAL_MAP,
        Technique::Tessellation => DISPLACING,
        _ => "",
    };
    // The mip levels that Godot makes of a cone or distance map are not safe, and their searches take more steps.
    let (level, steps) = match technique {
        Technique::ConeStep | Technique::DistanceField => ("0.0", "128"),
        _ => ("reliefLevel(uvPerPixel[0] * texels, uvPerPixel[1] * texels)", "48"),
    };
    let fragment = FRAGMENT.replace("{level}", level).replace("{steps}", steps);
    let fragment = fragment.replace("{hit}", hit(technique)).replace("{normal}", normal(technique));
    format!("{UNIFORMS}{}\n{defined}{addition}{finish}{fragment}", more_uniforms.unwrap_or_default())
}

fn hit(technique: Technique) -> &'static str {
    match technique {
        Technique::Flat | Technique::Bump | Technique::Normal | Technique::Tessellation => {
            "ReliefHit(entryUv, vec3(0.0))"
        }
        Technique::Parallax => "reliefParallax(relief, entry)",
        Technique::ParallaxLimited => "reliefParallaxLimited(relief, entry)",
        Technique::ParallaxOcclusion => "reliefParallaxOcclusion(relief, entry)",
        Technique::Relief => "reliefMapping(relief, entry)",
        Technique::DistanceField => "reliefDistanceField(relief, entry, vec3(textureSize(texture_distance, 0)))",
        Technique::ConeStep | Technique::Shell => "reliefConeStep(relief, entry)",
    }
}

fn normal(technique: Technique) -> &'static str {
    match technique {
        Technique::Flat => "polygonNormal",
        Technique::Normal => {
            "normalize(mat3(TANGENT, BINORMAL, NORMAL) * reliefDecodeNormal(texture(texture_normal, hit.uv).rgb, vec2(1.0), true))"
        }
        _ => "frame * reliefBump(relief, entry, hit.uv)",
    }
}

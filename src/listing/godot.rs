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
    ALBEDO = albedo.rgb * textureGrad(texture_albedo, hit.uv, uvPerPixel[0], uvPerPixel[1]).rgb;
    ROUGHNESS = roughness * textureGrad(texture_roughness, hit.uv, uvPerPixel[0], uvPerPixel[1]).r;
    METALLIC = metallic;
}
";

/// The technique that stands in for one in Godot, where a material cannot add the hulls that a shell is drawn on.
pub fn nearest(technique: Technique) -> Technique {
    if technique == Technique::Shell { Technique::ConeStep } else { technique }
}

/// `library` is the GLSL of a `technique` that has already passed through [`nearest`].
pub fn shader(technique: Technique, library: &str) -> String {
    let defined = DEFINITIONS.iter().fold(library.to_owned(), |text, (prototype, body)| text.replace(prototype, body));
    let defined = defined.replace("Yours to define: ", "This gives ");
    let addition = match technique {
        Technique::Normal => NORMAL_MAP,
        Technique::Tessellation => DISPLACING,
        _ => "",
    };
    // Exported cone and distance maps are safe at one level alone, and their searches take more steps.
    let (level, steps) = match technique {
        Technique::ConeStep | Technique::DistanceField => ("0.0", "128"),
        _ => ("reliefLevel(uvPerPixel[0] * texels, uvPerPixel[1] * texels)", "48"),
    };
    let fragment = FRAGMENT.replace("{level}", level).replace("{steps}", steps);
    let fragment = fragment.replace("{hit}", hit(technique)).replace("{normal}", normal(technique));
    format!("{UNIFORMS}\n{defined}{addition}{fragment}")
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

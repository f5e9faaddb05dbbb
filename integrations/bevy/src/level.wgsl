// Bevy's standard shading, with the baked light of level_material.rs.

#import bevy_pbr::{
    clustered_forward,
    forward_io::{VertexOutput, FragmentOutput},
    lighting,
    lighting::{LAYER_BASE, LightingInput},
    mesh_bindings::mesh,
    mesh_types::MESH_FLAGS_SHADOW_RECEIVER_BIT,
    mesh_view_bindings,
    mesh_view_types,
    pbr_fragment::pbr_input_from_standard_material,
    pbr_functions,
    pbr_types::{PbrInput, STANDARD_MATERIAL_FLAGS_UNLIT_BIT},
    shadows,
}
#import bevy_render::maths::PI

struct Level {
    level_from_world: mat3x3<f32>,
    factors: array<vec4<f32>, 32>,
    mixed_lights: array<vec4<f32>, 128>,
    layer_count: u32,
    mixed_light_count: u32,
    has_exponential_directions: u32,
}

@group(#{MATERIAL_BIND_GROUP}) @binding(100) var<uniform> level: Level;
@group(#{MATERIAL_BIND_GROUP}) @binding(101) var<uniform> has_directions: u32;
@group(#{MATERIAL_BIND_GROUP}) @binding(102) var irradiances: texture_2d_array<f32>;
@group(#{MATERIAL_BIND_GROUP}) @binding(103) var bilinear: sampler;
@group(#{MATERIAL_BIND_GROUP}) @binding(104) var directions: texture_2d_array<f32>;
@group(#{MATERIAL_BIND_GROUP}) @binding(105) var mask: texture_2d<f32>;

const NOT_MIXED: i32 = -1;
// A texel beside a shadow's edge has only some of a lamp's light, so a highlight fades only below a quarter of it.
const LEEWAY: f32 = 4.0;

// One of Bevy's lights at a pixel, with nothing in its way.
struct Lamp {
    channel: i32,
    irradiance: vec3<f32>,
    highlight: vec3<f32>,
    // What its shadow map lets through.
    shadow: f32,
}

// Irradiance over pi. docs/baked-files.md has the formula for a normal map.
fn from_lightmap(uv: vec2<f32>, surface: PbrInput) -> vec3<f32> {
    let face_normal = normalize(level.level_from_world * surface.world_normal);
    let normal = normalize(level.level_from_world * surface.N);
    var sum = vec3(0.0);
    for (var layer = 0u; layer < level.layer_count; layer++) {
        var light = textureSampleLevel(irradiances, bilinear, uv, layer, 0.0).rgb * level.factors[layer].rgb;
        if has_directions != 0u {
            var direction = textureSampleLevel(directions, bilinear, uv, layer, 0.0).rgb;
            if level.has_exponential_directions != 0u {
                direction = log2(max(direction, vec3(1e-4)));
            }
            let glow = max(1.0 - dot(direction, face_normal), 0.0) * (0.5 + 0.5 * dot(face_normal, normal));
            light *= glow + max(dot(direction, normal), 0.0);
        }
        sum += light;
    }
    return sum;
}

// Bevy's lights have no names here, so the mixed ones are known by where they are.
fn channel_of_light_at(place: vec3<f32>) -> i32 {
    for (var light = 0u; light < level.mixed_light_count; light++) {
        if distance(level.mixed_lights[light].xyz, place) <= 1e-5 * length(place) {
            return i32(level.mixed_lights[light].w);
        }
    }
    return NOT_MIXED;
}

// What Bevy's functions need to find a highlight.
fn highlight_input(surface: PbrInput) -> LightingInput {
    let material = surface.material;
    let facing = max(dot(surface.N, surface.V), 1e-4);
    var input: LightingInput;
    input.layers[LAYER_BASE].NdotV = facing;
    input.layers[LAYER_BASE].N = surface.N;
    input.layers[LAYER_BASE].R = reflect(-surface.V, surface.N);
    input.layers[LAYER_BASE].perceptual_roughness = material.perceptual_roughness;
    input.layers[LAYER_BASE].roughness = lighting::perceptualRoughnessToRoughness(material.perceptual_roughness);
    input.P = surface.world_position.xyz;
    input.V = surface.V;
    input.metallic = material.metallic;
    input.F0_dielectric = pbr_functions::calculate_F0_dielectric(material.reflectance);
    input.F0_metallic = material.base_color.rgb;
    input.F_ab = lighting::F_AB(material.perceptual_roughness, facing);
    return input;
}

// A point or spot light. It fades as glTF has it, which is how it was baked.
fn near_lamp(id: u32, is_spot: bool, surface: PbrInput, input: ptr<function, LightingInput>) -> Lamp {
    let light = mesh_view_bindings::clustered_lights.data[id];
    let way = light.position_radius.xyz - surface.world_position.xyz;
    let squared = dot(way, way);
    let reach = squared * light.color_inverse_square_range.w;
    let facing = saturate(dot(surface.N, normalize(way)));
    var lamp = Lamp(channel_of_light_at(light.position_radius.xyz), vec3(0.0), vec3(0.0), 1.0);
    lamp.irradiance = light.color_inverse_square_range.rgb * (facing * saturate(1.0 - reach * reach) / squared);

    let has_map = (light.flags & mesh_view_types::POINT_LIGHT_FLAGS_SHADOWS_ENABLED_BIT) != 0u;
    let is_shadowed = has_map && (surface.flags & MESH_FLAGS_SHADOW_RECEIVER_BIT) != 0u;
    let pixel = surface.frag_coord.xy;
    if is_spot {
        // Bevy keeps two components of the axis, the sign of the third, and the cone's scale and offset.
        let cone = light.light_custom_data;
        let points_down = (light.flags & mesh_view_types::POINT_LIGHT_FLAGS_SPOT_LIGHT_Y_NEGATIVE) != 0u;
        let rise = sqrt(saturate(1.0 - dot(cone.xy, cone.xy))) * select(1.0, -1.0, points_down);
        let inside = saturate(-dot(vec3(cone.x, rise, cone.y), normalize(way)) * cone.z + cone.w);
        lamp.irradiance *= inside * inside;
        lamp.highlight = lighting::spot_light(id, input, false);
        if is_shadowed {
            lamp.shadow =
                shadows::fetch_spot_shadow(id, surface.world_position, surface.world_normal, light.shadow_map_near_z, pixel);
        }
    } else {
        lamp.highlight = lighting::point_light(id, input, false, true);
        if is_shadowed {
            lamp.shadow = shadows::fetch_point_shadow(id, surface.world_position, surface.world_normal, pixel);
        }
    }
    return lamp;
}

fn sun(id: u32, surface: PbrInput, view_depth: f32, input: ptr<function, LightingInput>) -> Lamp {
    let light = &mesh_view_bindings::lights.directional_lights[id];
    let toward = (*light).direction_to_light;
    let irradiance = (*light).color.rgb * saturate(dot(surface.N, toward));
    var lamp = Lamp(channel_of_light_at(toward), irradiance, lighting::directional_light(id, input, false), 1.0);
    let has_map = ((*light).flags & mesh_view_types::DIRECTIONAL_LIGHT_FLAGS_SHADOWS_ENABLED_BIT) != 0u;
    if has_map && (surface.flags & MESH_FLAGS_SHADOW_RECEIVER_BIT) != 0u {
        lamp.shadow =
            shadows::fetch_directional_shadow(id, surface.world_position, surface.world_normal, view_depth, surface.frag_coord.xy);
    }
    return lamp;
}

// What Bevy's picture lacks of a baked or mixed lamp. It has only the highlight, and only a shadow map has dimmed that.
fn correction(lamp: Lamp, surface: PbrInput, masks: vec4<f32>) -> vec3<f32> {
    // Where the lightmap has far less than a baked lamp would give, a wall is in its way.
    var baked_shadow = LEEWAY * PI * dot(surface.lightmap_light, vec3(1.0)) / max(dot(lamp.irradiance, vec3(1.0)), 1e-20);
    var diffuse = vec3(0.0);
    if lamp.channel != NOT_MIXED {
        let material = surface.material;
        baked_shadow = masks[lamp.channel];
        diffuse = lamp.irradiance / PI * pbr_functions::calculate_diffuse_color(
            material.base_color.rgb, material.metallic, material.specular_transmission, material.diffuse_transmission);
    }
    // The darker of the two counts, so a moving thing's shadow is no darker where it crosses a baked one.
    let visible = min(lamp.shadow, baked_shadow);
    // `highlight` is that of the plain material, so it cannot take back the highlights of these two.
#ifdef STANDARD_MATERIAL_CLEARCOAT
    return diffuse * visible;
#else ifdef STANDARD_MATERIAL_ANISOTROPY
    return diffuse * visible;
#else
    return diffuse * visible - lamp.highlight * (lamp.shadow - visible);
#endif
}

// Those are the lamps that Bevy keeps from lighting a lightmapped mesh diffusely.
fn corrections(surface: PbrInput, masks: vec4<f32>) -> vec3<f32> {
    var input = highlight_input(surface);
    var sum = vec3(0.0);
    let view_depth = (mesh_view_bindings::view.view_from_world * surface.world_position).z;
    let cluster = clustered_forward::view_fragment_cluster_index(surface.frag_coord.xy, view_depth, surface.is_orthographic);
    let listed = clustered_forward::unpack_clusterable_object_index_ranges(cluster);
    for (var place = listed.first_point_light_index_offset; place < listed.first_reflection_probe_index_offset; place++) {
        let id = clustered_forward::get_clusterable_object_id(place);
        let flags = mesh_view_bindings::clustered_lights.data[id].flags;
        if (flags & mesh_view_types::POINT_LIGHT_FLAGS_AFFECTS_LIGHTMAPPED_MESH_DIFFUSE_BIT) == 0u {
            sum += correction(near_lamp(id, place >= listed.first_spot_light_index_offset, surface, &input), surface, masks);
        }
    }
    for (var id = 0u; id < mesh_view_bindings::lights.n_directional_lights; id++) {
        let flags = mesh_view_bindings::lights.directional_lights[id].flags;
        if (flags & mesh_view_types::DIRECTIONAL_LIGHT_FLAGS_AFFECTS_LIGHTMAPPED_MESH_DIFFUSE_BIT) == 0u {
            sum += correction(sun(id, surface, view_depth, &input), surface, masks);
        }
    }
    return sum;
}

@fragment
fn fragment(in: VertexOutput, @builtin(front_facing) is_front: bool) -> FragmentOutput {
    var surface = pbr_input_from_standard_material(in, is_front);
    surface.material.base_color = pbr_functions::alpha_discard(surface.material, surface.material.base_color);
    var color = surface.material.base_color;
    if (surface.material.flags & STANDARD_MATERIAL_FLAGS_UNLIT_BIT) == 0u {
#ifdef LIGHTMAP
        let rectangle = mesh[in.instance_index].lightmap_uv_rect;
        let uv = mix(unpack2x16unorm(rectangle.x), unpack2x16unorm(rectangle.y), in.uv_b);
#else
        // Bevy has yet to bind the mesh's `Lightmap`.
        let uv = vec2(0.0);
#endif
        surface.lightmap_light = from_lightmap(uv, surface);
        color = pbr_functions::apply_pbr_lighting(surface);
        let lacking = corrections(surface, textureSampleLevel(mask, bilinear, uv, 0.0));
        color = vec4(max(color.rgb + mesh_view_bindings::view.exposure * lacking, vec3(0.0)), color.a);
    }
    var out: FragmentOutput;
    out.color = pbr_functions::main_pass_post_lighting_processing(surface, color);
    return out;
}

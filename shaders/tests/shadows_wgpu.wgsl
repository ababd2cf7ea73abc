// The shadow scene as one writes it for wgpu: a group for the frame, one for the object, and one
// for the textures.

struct Globals {
    world_to_clip: mat4x4f,
    world_to_light: mat4x4f,
    eye: vec4f,
}

struct Object {
    to_world: mat4x4f,
    // The fourth component scales the texture coordinates.
    tint: vec4f,
}

@group(0) @binding(0) var<uniform> globals: Globals;
@group(1) @binding(0) var<uniform> object: Object;
@group(2) @binding(0) var pattern: texture_2d<f32>;
@group(2) @binding(1) var pattern_sampler: sampler;
@group(2) @binding(2) var depths: texture_depth_2d;
@group(2) @binding(3) var depth_sampler: sampler_comparison;

struct Input {
    @location(0) position: vec4f,
    @location(1) normal: vec3f,
    @location(2) uv: vec2f,
}

struct Varyings {
    @builtin(position) position: vec4f,
    @location(0) view: vec3f,
    @location(1) shadow: vec3f,
    @location(2) normal: vec3f,
    @location(3) uv: vec2f,
}

@vertex
fn depth_vertex(input: Input) -> @builtin(position) vec4f {
    let world = object.to_world * input.position;
    return globals.world_to_light * world;
}

@vertex
fn main_vertex(input: Input) -> Varyings {
    let world = object.to_world * input.position;
    let light = globals.world_to_light * world;
    var out: Varyings;
    out.position = globals.world_to_clip * world;
    out.view = (globals.eye - world).xyz;
    out.shadow = vec3f(light.x * 0.5 + 0.5, light.y * -0.5 + 0.5, light.z);
    out.normal = (object.to_world * vec4f(input.normal, 0.0)).xyz;
    out.uv = input.uv * object.tint.w;
    return out;
}

fn tap(at: vec3f, x: f32, y: f32) -> f32 {
    return textureSampleCompare(depths, depth_sampler, at.xy + vec2f(x, y) / 2048.0, at.z);
}

@fragment
fn main_fragment(in: Varyings) -> @location(0) vec4f {
    let n = normalize(in.normal);
    let l = vec3f(-6.0, 7.0, 3.0) / sqrt(94.0);
    let h = normalize(l + normalize(in.view));
    let s = in.shadow;
    let visible = 0.25 * (tap(s, -1, -1) + tap(s, 1, -1) + tap(s, -1, 1) + tap(s, 1, 1));

    let albedo = object.tint.rgb * textureSample(pattern, pattern_sampler, in.uv).x;
    let ambient = mix(vec3f(0.13, 0.1625, 0.234), vec3f(0.27, 0.3375, 0.486), n.y * 0.5 + 0.5);
    let sun = vec3f(1.35, 1.2, 0.95) * saturate(dot(n, l)) * visible;
    let specular = 0.3 * pow(clamp(dot(n, h), 0.001, 1.0), 60.0);
    return vec4f(albedo * ambient + (albedo + specular) * sun, 1.0);
}

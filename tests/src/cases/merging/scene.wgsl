// Every input is a multiple of 1/64 below 1, so positions are exact however a compiler orders them.

struct Object { shift: vec2f, depth: f32, size: f32 }
struct Paint { color: vec4f, textured: f32 }

@group(0) @binding(0) var<uniform> object: Object;
@group(0) @binding(1) var<storage> corners: array<vec2f>;

@group(0) @binding(0) var<uniform> paint: Paint;
@group(0) @binding(1) var<storage> palette: array<f32>;
@group(1) @binding(0) var picture: texture_2d<f32>;
@group(2) @binding(0) var filtering: sampler;

struct Varyings {
    @builtin(position) position: vec4f,
    @location(0) color: vec4f,
    @location(2) uv: vec2f,
}

fn varyings(corner: vec2f, shift: vec2f, depth: f32, color: vec4f) -> Varyings {
    return Varyings(vec4(corner + 1.5 * shift - 1.25, depth, 1), color, corner);
}

@vertex
fn numbered(@builtin(vertex_index) vertex: u32, @builtin(instance_index) instance: u32) -> Varyings {
    let corner = vec2f(vec2(vertex * 5 % 8, (vertex * vertex + instance) % 7)) / 8;
    let color = vec4(f32(instance) / 8, f32(vertex) / 16, object.size, 0.5);
    return varyings(corner * (object.size + 0.5), object.shift, object.depth, color);
}

@vertex
fn listed(@builtin(vertex_index) vertex: u32) -> Varyings {
    let length = arrayLength(&corners);
    let last = corners[length - 1];
    // Vertex 0 reads past the end.
    let color = vec4(last, f32(length % 16) / 16, corners[select(vertex, length + 3, vertex == 0)].x);
    return varyings(corners[vertex], corners[length / 2], last.x, color);
}

@vertex
fn streamed(
    @location(0) corner: vec2f,
    @location(1) shift: vec2f,
    @location(2) depth: f32,
    @location(3) color: vec4f,
) -> Varyings {
    return varyings(corner, shift, depth, color);
}

@vertex
fn placed(@location(0) corner: vec2f) -> Varyings {
    return varyings(corner, object.shift, object.depth, vec4(object.size));
}

@fragment
fn shaded(in: Varyings) -> @location(0) vec4f {
    return in.color;
}

@fragment
fn painted(in: Varyings) -> @location(0) vec4f {
    return (paint.color + in.color) / 2;
}

@fragment
fn looked_up(in: Varyings) -> @location(0) vec4f {
    let length = arrayLength(&palette);
    let color = vec4(palette[u32(in.position.x)], palette[length - 1], f32(length % 8) / 8, 0.5);
    return (color + in.color) / 2;
}

@fragment
fn textured(in: Varyings) -> @location(0) vec4f {
    if paint.textured < 0.5 {
        return (textureSample(picture, filtering, in.uv) + paint.color) / 2;
    }
    return paint.color * in.color;
}

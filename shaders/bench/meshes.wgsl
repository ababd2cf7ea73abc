// Textured quads, each from a mesh and a texture of its own.

@group(0) @binding(0) var image: texture_2d<f32>;
@group(0) @binding(1) var nearest: sampler;

struct Textured {
    @builtin(position) position: vec4f,
    @location(0) uv: vec2f,
}

@vertex
fn place(@location(0) position: vec2f, @location(1) uv: vec2f) -> Textured {
    return Textured(vec4(position, 0.0, 1.0), uv);
}

@fragment
fn paint(textured: Textured) -> @location(0) vec4f {
    return textureSample(image, nearest, textured.uv);
}

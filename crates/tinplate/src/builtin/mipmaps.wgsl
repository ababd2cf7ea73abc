// Halves a mip level with a box filter. Loads stand in for a sampler, so that formats which cannot
// be filtered work too, and so that along an odd axis every texel counts equally.

@group(0) @binding(0) var<uniform> plane: u32;
@group(1) @binding(0) var image: texture_2d<f32>;
@group(1) @binding(1) var volume: texture_3d<f32>;

@vertex
fn cover(@builtin(vertex_index) corner: u32) -> @builtin(position) vec4f {
    return vec4(f32(corner & 1u) * 4.0 - 1.0, f32(corner >> 1u) * 4.0 - 1.0, 0.0, 1.0);
}

// The shares of source texels 2i, 2i + 1 and 2i + 2 in texel i, along an axis of `size`.
fn weights(i: u32, size: u32) -> vec3f {
    if size == 1u {
        return vec3(1.0, 0.0, 0.0);
    }
    if size % 2u == 0u {
        return vec3(0.5, 0.5, 0.0);
    }
    let halved = size / 2u;
    return vec3f(vec3(halved - i, halved, i + 1u)) / f32(size);
}

@fragment
fn halve_image(@builtin(position) position: vec4f) -> @location(0) vec4f {
    let texel = vec2u(position.xy);
    let size = textureDimensions(image);
    let across = weights(texel.x, size.x);
    let down = weights(texel.y, size.y);
    var sum = vec4f();
    for (var tap = 0u; tap < 9u; tap++) {
        let step = vec2(tap % 3u, tap / 3u);
        let weight = across[step.x] * down[step.y];
        if weight > 0.0 {
            sum += weight * textureLoad(image, 2u * texel + step, 0);
        }
    }
    return sum;
}

@fragment
fn halve_volume(@builtin(position) position: vec4f) -> @location(0) vec4f {
    let texel = vec3(vec2u(position.xy), plane);
    let size = textureDimensions(volume);
    let across = weights(texel.x, size.x);
    let down = weights(texel.y, size.y);
    let deep = weights(texel.z, size.z);
    var sum = vec4f();
    for (var tap = 0u; tap < 27u; tap++) {
        let step = vec3(tap % 3u, tap / 3u % 3u, tap / 9u);
        let weight = across[step.x] * down[step.y] * deep[step.z];
        if weight > 0.0 {
            sum += weight * textureLoad(volume, 2u * texel + step, 0);
        }
    }
    return sum;
}

// Many tiny triangles, so that the time goes on vertices.

struct Painted {
    @builtin(position) position: vec4f,
    @location(0) @interpolate(flat, either) color: vec4f,
}

@vertex
fn place(@location(0) position: vec3f, @location(1) color: vec4f) -> Painted {
    return Painted(vec4(position, 1.0), color);
}

@fragment
fn paint(painted: Painted) -> @location(0) vec4f {
    return painted.color;
}

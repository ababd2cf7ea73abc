struct Camera {
    view_projection: mat4x4f,
    eye: vec3f,
    time: f32,
}


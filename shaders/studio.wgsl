// A glossy surface under a warm key light, a cool light from behind, and the sky.
fn studio(color: vec3f, normal: vec3f, to_eye: vec3f) -> vec3f {
    let key = normalize(vec3f(-0.4, 0.8, 0.5));
    let back = normalize(vec3f(0.7, 0.25, -0.6));
    let sky = vec3f(0.1, 0.11, 0.16) * (1.1 + normal.y);
    let diffuse = vec3f(1.0, 0.93, 0.82) * max(dot(normal, key), 0.0)
        + vec3f(0.25, 0.35, 0.55) * max(dot(normal, back), 0.0);
    let glint = pow(max(dot(normal, normalize(key + to_eye)), 1e-4), 70.0);
    let rim = pow(clamp(1.0 - dot(normal, to_eye), 1e-4, 1.0), 4.0);
    return color * (sky + diffuse) + 0.7 * glint + 1.5 * rim * sky;
}


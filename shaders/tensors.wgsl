// Each kernel runs one thread for each element of `result`, so none needs a bounds check.

@group(0) @binding(0) var<uniform> columns: u32;
@group(0) @binding(1) var<storage, read_write> result: array<f32>;
@group(0) @binding(2) var<storage> first: array<f32>;
@group(0) @binding(3) var<storage> second: array<f32>;

@compute @workgroup_size(8, 8)
fn multiply(@builtin(global_invocation_id) id: vec3u) {
    var sum = 0.0;
    for (var k = 0u; k < columns; k++) {
        sum += first[id.y * columns + k] * second[k * columns + id.x];
    }
    result[id.y * columns + id.x] = sum;
}

@compute @workgroup_size(8, 8)
fn bias_relu(@builtin(global_invocation_id) id: vec3u) {
    let at = id.y * columns + id.x;
    result[at] = max(result[at] + first[id.x], 0.0);
}

@compute @workgroup_size(8, 8)
fn add(@builtin(global_invocation_id) id: vec3u) {
    let at = id.y * columns + id.x;
    result[at] += first[at];
}

var<workgroup> powers: array<f32, 32>;

// One group takes a row of up to 32 columns. A shorter row makes a smaller group.
@compute @workgroup_size(32)
fn softmax(@builtin(global_invocation_id) id: vec3u) {
    let at = id.y * columns + id.x;
    powers[id.x] = exp(result[at]);
    workgroupBarrier();
    var total = 0.0;
    for (var k = 0u; k < columns; k++) {
        total += powers[k];
    }
    result[at] = powers[id.x] / total;
}

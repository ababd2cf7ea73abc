//! A chain of kernels over tensors that lie end to end in one buffer.
//!
//! It computes `softmax(x + relu(x · w + b))`. Every argument of every kernel is that one buffer at
//! another offset, none of them padded, and all but the first kernel work in place.

use anyhow::Result;
use tinplate::Device;

const ROWS: usize = 37;
const COLUMNS: usize = 23;

// Where each tensor starts, in elements.
const B: usize = 0;
const X: usize = B + COLUMNS;
const W: usize = X + ROWS * COLUMNS;
const Y: usize = W + COLUMNS * COLUMNS;
const END: usize = Y + ROWS * COLUMNS;

/// Each tensor's name, shape and byte offset.
pub const TENSORS: [(&str, [usize; 2], usize); 4] = [
    ("b", [1, COLUMNS], 4 * B),
    ("x", [ROWS, COLUMNS], 4 * X),
    ("w", [COLUMNS, COLUMNS], 4 * W),
    ("y", [ROWS, COLUMNS], 4 * Y),
];

/// Random tensors. `y` starts as junk.
pub fn inputs() -> Vec<f32> {
    let mut random = fastrand::Rng::with_seed(1);
    (0..END).map(|_| random.f32() * 2.0 - 1.0).collect()
}

/// The whole buffer, after the kernels have run on it.
pub async fn on_gpu(device: &Device, inputs: &[f32]) -> Result<Vec<f32>> {
    let library = device.new_library_with_source(super::wgsl!("tensors"))?;
    let heap = device.new_buffer_with_data(inputs)?;
    let (rows, columns) = (ROWS as u32, COLUMNS as u32);

    let mut commands = device.new_command_queue().new_command_buffer();
    let mut encoder = commands.new_compute_command_encoder();
    encoder.set_bytes(0, &[columns]);
    let mut run = |kernel, tensors: &[usize], threads: [u32; 2], group: [u32; 2]| -> Result<()> {
        let function = library.get_function(kernel)?;
        let pipeline = device.new_compute_pipeline_state_with_function(&function)?;
        encoder.set_compute_pipeline_state(&pipeline);
        for (index, &start) in (1..).zip(tensors) {
            encoder.set_buffer(index, &heap, 4 * start as u64);
        }
        encoder.dispatch_threads(threads, group);
        Ok(())
    };
    run("multiply", &[Y, X, W], [columns, rows], [8, 8])?;
    run("bias_relu", &[Y, B], [columns, rows], [8, 8])?;
    run("add", &[Y, X], [columns, rows], [8, 8])?;
    run("softmax", &[Y], [columns, rows], [32, 1])?;
    encoder.end_encoding();
    commands.commit()?;
    Ok(heap.read_async().await?)
}

/// The same, worked out on the CPU.
pub fn on_cpu(inputs: &[f32]) -> Vec<f32> {
    let (b, w) = (&inputs[B..X], &inputs[W..Y]);
    let mut heap = inputs[..Y].to_vec();
    for x in inputs[X..W].chunks(COLUMNS) {
        let power = |column: usize| {
            let product: f32 = (0..COLUMNS).map(|k| x[k] * w[k * COLUMNS + column]).sum();
            (x[column] + (product + b[column]).max(0.0)).exp()
        };
        let total: f32 = (0..COLUMNS).map(power).sum();
        heap.extend((0..COLUMNS).map(|column| power(column) / total));
    }
    heap
}

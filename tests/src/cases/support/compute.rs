//! Makes and runs kernels, and checks what they leave in memory.

use std::fmt::Debug;

use anyhow::{Result, bail, ensure};
use bytemuck::Pod;
use tinplate::{
    Buffer, CommandBuffer, ComputeCommandEncoder, ComputePipelineDescriptor, ComputePipelineState,
    Device, VertexDescriptor,
};

/// The pipeline of the kernel `main`.
pub fn kernel(device: &Device, source: &str) -> tinplate::Result<ComputePipelineState> {
    let library = device.new_library_with_source(source)?;
    device.new_compute_pipeline_state_with_function(&library.get_function("main")?)
}

/// The pipeline of the kernel `main`, which has `@location` inputs.
pub fn stage_in_kernel(
    device: &Device,
    source: &str,
    inputs: &VertexDescriptor,
) -> tinplate::Result<ComputePipelineState> {
    let library = device.new_library_with_source(source)?;
    let descriptor = ComputePipelineDescriptor::new(&library.get_function("main")?);
    device.new_compute_pipeline_state(&descriptor.stage_input_descriptor(inputs))
}

/// A command buffer of one compute pass, which starts with `pipeline` set.
pub fn record(
    device: &Device,
    pipeline: &ComputePipelineState,
    encode: impl FnOnce(&mut ComputeCommandEncoder),
) -> CommandBuffer {
    let mut commands = device.new_command_queue().new_command_buffer();
    let mut encoder = commands.new_compute_command_encoder();
    encoder.set_compute_pipeline_state(pipeline);
    encode(&mut encoder);
    encoder.end_encoding();
    commands
}

/// Commits what [`record`] gives.
pub fn run(
    device: &Device,
    pipeline: &ComputePipelineState,
    encode: impl FnOnce(&mut ComputeCommandEncoder),
) -> tinplate::Result<()> {
    record(device, pipeline, encode).commit().map(drop)
}

/// Words for gaps and guard zones: all different, and none a likely result. As floats they are
/// ordinary numbers, which no driver changes on the way through.
pub fn junk(words: usize) -> Vec<u32> {
    (0..words as u32).map(|word| 0x4a5b_4c01 + word).collect()
}

/// Checks the whole of a buffer, and names the first element that differs.
pub async fn expect<T: Pod + PartialEq + Debug>(buffer: &Buffer, expected: &[T]) -> Result<()> {
    let actual = buffer.read_async::<T>().await?;
    let (count, wanted) = (actual.len(), expected.len());
    ensure!(count == wanted, "read {count} elements, not {wanted}");
    let mut wrong = (0..count).filter(|&index| actual[index] != expected[index]);
    if let Some(first) = wrong.next() {
        let shown = first..count.min(first + 8);
        bail!(
            "{} of {count} elements differ; from {first} on they are {:?}, not {:?}",
            1 + wrong.count(),
            &actual[shown.clone()],
            &expected[shown]
        );
    }
    Ok(())
}

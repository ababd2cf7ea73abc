//! Makes and runs kernels, and checks what they leave in memory.

use std::fmt::Debug;

use anyhow::{Result, bail, ensure};
use bytemuck::Pod;
use tinplate::{
    Buffer, CommandBuffer, ComputeCommandEncoder, ComputePipelineDescriptor, ComputePipelineState,
    Device, GeneratedShader, VertexDescriptor,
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

/// A buffer of [`junk`] with `data` at a byte offset and `after` words behind it, and its words.
pub fn guarded<T: Pod>(
    device: &Device,
    offset: u64,
    data: &[T],
    after: usize,
) -> Result<(Buffer, Vec<u32>)> {
    let mut words = junk((offset as usize + size_of_val(data)).div_ceil(4) + after);
    put(&mut words, offset, data);
    Ok((device.new_buffer_with_data(&words)?, words))
}

/// Overwrites some bytes of a host copy of a buffer.
pub fn put<T: Pod>(words: &mut [u32], offset: u64, data: &[T]) {
    let bytes: &mut [u8] = bytemuck::cast_slice_mut(words);
    bytes[offset as usize..][..size_of_val(data)].copy_from_slice(bytemuck::cast_slice(data));
}

/// How a generated shader reaches an argument.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Path {
    Untouched,
    Shifted,
    Words,
}

/// The path of the variable `name`, which must be the first argument in its buffer.
pub fn path(shader: &GeneratedShader, name: &str) -> Path {
    let declares = |suffix: &str| {
        let mut globals = shader.module().global_variables.iter();
        globals.any(|(_, global)| global.name == Some(format!("{name}{suffix}")))
    };
    match ["", "_elements", "_words"].map(declares) {
        [true, false, false] => Path::Untouched,
        [false, true, false] => Path::Shifted,
        [false, false, true] => Path::Words,
        _ => panic!("`{name}` has no binding of its own in\n{}", shader.wgsl()),
    }
}

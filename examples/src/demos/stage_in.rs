//! A kernel that takes packed records as stage-in attributes, at two offsets and strides.

use anyhow::Result;
use bytemuck::{Pod, Zeroable};
use tinplate::{BufferLayout, ComputePipelineDescriptor, Device, VertexDescriptor, VertexFormat};

/// Fifteen bytes, in a layout that no WGSL struct or WebGPU vertex buffer can have.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
struct Record([u8; 3], [f32; 3]);

const STRIDE: u32 = size_of::<Record>() as u32;
const RECORDS: [Record; 7] = [
    Record([1, 0, 0], [1.0, 2.0, 3.0]),
    Record([0, 1, 0], [1.0, 2.0, 3.0]),
    Record([0, 0, 1], [1.0, 2.0, 3.0]),
    Record([1, 1, 1], [1.0, 2.0, 3.0]),
    Record([2, 4, 8], [0.5, 0.5, 0.5]),
    Record([10, 20, 30], [1.0, -1.0, 1.0]),
    Record([255, 0, 100], [2.0, 9.0, -0.25]),
];

/// The dot product of each record's two attributes.
#[derive(Debug, PartialEq)]
pub struct Products {
    /// Of all the records.
    pub all: Vec<f32>,
    /// Of every other record, from the fifth on.
    pub sampled: Vec<f32>,
}

/// Runs the kernel.
pub async fn run(device: &Device) -> Result<Products> {
    let library = device.new_library_with_source(super::wgsl!("stage_in"))?;
    let layout = VertexDescriptor::new()
        .attribute(0, VertexFormat::UChar3, 0, 0)
        .attribute(1, VertexFormat::Float3, 3, 0)
        .layout(0, BufferLayout::dynamic());
    let descriptor = ComputePipelineDescriptor::new(&library.get_function("weigh")?)
        .stage_input_descriptor(&layout);
    let pipeline = device.new_compute_pipeline_state(&descriptor)?;
    let records = device.new_buffer_with_data(&RECORDS)?;
    let products = device.new_buffer(4 * (7 + 2))?;

    let mut commands = device.new_command_queue().new_command_buffer();
    let mut encoder = commands.new_compute_command_encoder();
    encoder.set_compute_pipeline_state(&pipeline);
    encoder.set_buffer_with_stride(0, &records, 0, STRIDE);
    encoder.set_buffer(1, &products, 0);
    encoder.dispatch_threads(7, 64);

    encoder.set_buffer_offset_with_stride(0, u64::from(4 * STRIDE), 2 * STRIDE);
    encoder.set_buffer_offset(1, 4 * 7);
    encoder.dispatch_threads(2, 64);
    encoder.end_encoding();
    commands.commit()?;

    let mut all = products.read_async().await?;
    let sampled = all.split_off(7);
    Ok(Products { all, sampled })
}

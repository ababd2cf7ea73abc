//! Vertex pulling against fixed-function fetch, on a million vertices.

use anyhow::{Result, ensure};
use tinplate::prelude::*;
use tinplate::{BufferLayout, Device, PrimitiveType, VertexDescriptor, VertexFormat, wgpu};

use super::raw::{Raw, noise, tinplate_pass, tinplate_pipeline};
use super::timing::Pair;

const SOURCE: &str = include_str!("../../../shaders/bench/cloud.wgsl");
const FUNCTIONS: [&str; 2] = ["place", "paint"];
const VERTICES: u32 = 1_000_002;

/// Three floats and four bytes for each vertex, after `first` bytes. Triangles are under a pixel.
fn vertices(first: usize, stride: usize) -> Vec<u8> {
    let mut bytes = vec![0; first + VERTICES as usize * stride];
    for (number, vertex) in bytes[first..].chunks_exact_mut(stride).enumerate() {
        let (triangle, corner) = (number / 3, number % 3);
        let [x, y, shade] = [1, 2, 3].map(|field| noise(4 * triangle + field));
        let position = [
            1.9 * x - 0.95 + 0.002 * corner as f32,
            1.9 * y - 0.95 + 0.002 * (corner % 2) as f32,
            0.5,
        ];
        vertex[..12].copy_from_slice(bytemuck::cast_slice(&position));
        vertex[12..16].copy_from_slice(&shade.to_le_bytes());
    }
    bytes
}

pub fn pulled(device: &Device, stride: u32) -> Result<Pair> {
    let raw = Raw::new(device);
    let layout = wgpu::VertexBufferLayout {
        array_stride: 16,
        step_mode: wgpu::VertexStepMode::Vertex,
        attributes: &wgpu::vertex_attr_array![0 => Float32x3, 1 => Unorm8x4],
    };
    let pipeline = raw.pipeline(SOURCE, FUNCTIONS, None, &[Some(layout)]);
    let buffer = raw.buffer(wgpu::BufferUsages::VERTEX, &vertices(0, 16));
    let baseline = raw.pass(move |_, pass| {
        pass.set_pipeline(&pipeline);
        pass.set_vertex_buffer(0, buffer.slice(..));
        pass.draw(0..VERTICES, 0..1);
    })?;

    // Attributes beyond the stride are pulled, whatever their formats.
    let descriptor = VertexDescriptor::new()
        .attribute(0, VertexFormat::Float3, 32, 0)
        .attribute(1, VertexFormat::UChar4Normalized, 44, 0)
        .layout(0, BufferLayout::new(stride));
    let pipeline = tinplate_pipeline(device, SOURCE, FUNCTIONS, &descriptor)?;
    ensure!(
        pipeline.generated_shaders()[0]
            .wgsl()
            .contains("var<storage"),
        "the stream is not pulled"
    );
    let buffer = device.new_buffer_with_data(&vertices(32, stride as usize))?;
    let ours = tinplate_pass(device, move |pass| {
        pass.set_render_pipeline_state(&pipeline);
        pass.set_vertex_buffer(0, &buffer, 0);
        pass.draw_primitives(PrimitiveType::Triangle, 0, VERTICES);
    })?;
    Ok(Pair::same_result(ours, baseline))
}

//! The least that draws: one triangle, from inline bytes.

use anyhow::Result;
use tinplate::prelude::*;
use tinplate::wgpu::TextureFormat;
use tinplate::{
    BufferLayout, ColorAttachment, CommandQueue, Device, PrimitiveType, RenderPassDescriptor,
    RenderPipelineDescriptor, RenderPipelineState, VertexDescriptor, VertexFormat,
};

use crate::support::{Demo, Frame};

/// x, y, red, green, blue.
const CORNERS: [[f32; 5]; 3] = [
    [0.0, 0.8, 1.0, 0.0, 0.0],
    [-0.8, -0.8, 0.0, 1.0, 0.0],
    [0.8, -0.8, 0.0, 0.0, 1.0],
];

/// The demo.
pub struct Triangle {
    queue: CommandQueue,
    pipeline: RenderPipelineState,
}

impl Triangle {
    /// Makes it for frames of this format.
    pub fn new(device: &Device, format: TextureFormat) -> Result<Self> {
        let library = device.new_library_with_source(super::wgsl!("triangle"))?;
        let corners = VertexDescriptor::new()
            .attribute(0, VertexFormat::Float2, 0, 0)
            .attribute(1, VertexFormat::Float3, 8, 0)
            .layout(0, BufferLayout::new(20));
        let descriptor = RenderPipelineDescriptor::new(&library.get_function("place")?)
            .fragment_function(&library.get_function("paint")?)
            .vertex_descriptor(&corners)
            .color_format(0, format);
        Ok(Self {
            queue: device.new_command_queue(),
            pipeline: device.new_render_pipeline_state(&descriptor)?,
        })
    }
}

impl Demo for Triangle {
    fn draw(&mut self, frame: &Frame) -> Result<()> {
        let color = ColorAttachment::new(frame.target).clear([0.0, 0.0, 0.0, 1.0]);
        let pass = RenderPassDescriptor::new().color_attachment(0, color);

        let mut commands = self.queue.new_command_buffer();
        let mut encoder = commands.new_render_command_encoder(&pass);
        encoder.set_render_pipeline_state(&self.pipeline);
        encoder.set_vertex_bytes(0, &CORNERS);
        encoder.draw_primitives(PrimitiveType::Triangle, 0, 3);
        encoder.end_encoding();
        commands.commit()?;
        Ok(())
    }
}

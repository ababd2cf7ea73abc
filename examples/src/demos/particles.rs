//! A kernel moves particles in place, and they are drawn from the buffer that they live in.

use anyhow::Result;
use glam::{Vec3, vec3};
use tinplate::prelude::*;
use tinplate::wgpu::{BlendComponent, BlendFactor, BlendState, TextureFormat};
use tinplate::{
    Buffer, BufferLayout, ColorAttachment, CommandQueue, ComputePipelineState, Device,
    PrimitiveType, RenderPassDescriptor, RenderPipelineDescriptor, RenderPipelineState,
    StepFunction, VertexDescriptor, VertexFormat,
};

use crate::support::{Demo, Frame, View};

/// The seconds of one step. It is fixed, so that the paths don't depend on the frame rate.
pub const STEP: f32 = 1.0 / 64.0;
const VIEW: View = View {
    centre: vec3(0.0, 0.6, 0.0),
    radius: 1.6,
    yaw: 0.0,
    pitch: 0.4,
};

/// The demo.
pub struct Particles {
    queue: CommandQueue,
    kernel: ComputePipelineState,
    pipeline: RenderPipelineState,
    count: u32,
    steps_taken: u32,
    /// Three floats for each particle.
    pub positions: Buffer,
}

impl Particles {
    /// Makes `count` particles, for frames of this format.
    pub fn new(device: &Device, format: TextureFormat, count: u32) -> Result<Self> {
        let library = device.new_library_with_source(super::wgsl!("camera", "particles"))?;
        let kernel = library.get_function("advance")?;
        let layout = VertexDescriptor::new()
            .attribute(0, VertexFormat::Float3, 0, 0)
            .layout(0, BufferLayout::new(12).step(StepFunction::PerInstance, 1));
        let add = BlendComponent {
            dst_factor: BlendFactor::One,
            ..BlendComponent::REPLACE
        };
        let pipeline = RenderPipelineDescriptor::new(&library.get_function("place")?)
            .fragment_function(&library.get_function("paint")?)
            .vertex_descriptor(&layout)
            .color_format(0, format)
            .color_blend(
                0,
                BlendState {
                    color: add,
                    alpha: add,
                },
            );

        let mut random = fastrand::Rng::with_seed(1);
        let mut near_zero = || (random.f32() - 0.5) * 0.7;
        let cloud: Vec<Vec3> = (0..count)
            .map(|_| vec3(near_zero(), near_zero(), near_zero()))
            .collect();
        Ok(Self {
            queue: device.new_command_queue(),
            kernel: device.new_compute_pipeline_state_with_function(&kernel)?,
            pipeline: device.new_render_pipeline_state(&pipeline)?,
            positions: device.new_buffer_with_data(&cloud)?,
            count,
            steps_taken: 0,
        })
    }
}

impl Demo for Particles {
    fn draw(&mut self, frame: &Frame) -> Result<()> {
        let mut commands = self.queue.new_command_buffer();
        let mut encoder = commands.new_compute_command_encoder();
        encoder.set_compute_pipeline_state(&self.kernel);
        encoder.set_buffer(0, &self.positions, 0);
        encoder.set_bytes(1, &[STEP]);
        while self.steps_taken < (frame.time / STEP) as u32 {
            encoder.dispatch_threads(self.count, 64);
            self.steps_taken += 1;
        }
        encoder.end_encoding();

        let color = ColorAttachment::new(frame.target).clear([0.002, 0.002, 0.006, 1.0]);
        let pass = RenderPassDescriptor::new().color_attachment(0, color);
        let mut encoder = commands.new_render_command_encoder(&pass);
        encoder.set_render_pipeline_state(&self.pipeline);
        encoder.set_vertex_buffer(0, &self.positions, 0);
        encoder.set_vertex_bytes(1, &[frame.camera(VIEW)]);
        encoder.set_vertex_bytes(
            2,
            &[frame.target.width() as f32, frame.target.height() as f32],
        );
        encoder.draw_primitives_instanced(PrimitiveType::TriangleStrip, 0, 4, self.count);
        encoder.end_encoding();
        commands.commit()?;
        Ok(())
    }
}

//! Thousands of draws, given their data in three ways that make the same picture.

use std::f32::consts::TAU;
use std::time::Duration;

use anyhow::Result;
use bytemuck::{Pod, Zeroable};
use glam::Vec3;
use tinplate::prelude::*;
use tinplate::wgpu::TextureFormat;
use tinplate::{
    Buffer, ColorAttachment, CommandQueue, Device, PrimitiveType, RenderBundle,
    RenderBundleDescriptor, RenderPassDescriptor, RenderPipelineDescriptor, RenderPipelineState,
};
use web_time::Instant;

use crate::support::{Demo, Frame, palette};

/// How each draw gets its data.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(not(target_family = "wasm"), derive(clap::ValueEnum))]
pub enum Mode {
    /// Move an offset within one buffer
    Offsets,
    /// Pass the data inline
    Bytes,
    /// Replay the offsets from a bundle that was recorded once
    Bundle,
}

/// `Flier` of the shader: 28 bytes, with no padding between one and the next.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Flier {
    color: Vec3,
    radius: f32,
    angle: f32,
    speed: f32,
    size: f32,
}

/// The demo.
pub struct Triangles {
    queue: CommandQueue,
    swarm: Swarm,
    bundle: RenderBundle,
    mode: Mode,
    host_time: Duration,
}

struct Swarm {
    pipeline: RenderPipelineState,
    /// A buffer and not inline bytes, as a bundle sees later writes only to its buffers.
    clock: Buffer,
    fliers: Vec<Flier>,
    buffer: Buffer,
}

impl Triangles {
    /// Makes `count` triangles, for frames of this format.
    pub fn new(device: &Device, format: TextureFormat, count: u32, mode: Mode) -> Result<Self> {
        let library = device.new_library_with_source(super::wgsl!("triangles"))?;
        let descriptor = RenderPipelineDescriptor::new(&library.get_function("place")?)
            .fragment_function(&library.get_function("paint")?)
            .color_format(0, format);
        let fliers = spiral(count);
        let swarm = Swarm {
            pipeline: device.new_render_pipeline_state(&descriptor)?,
            clock: device.new_buffer(8)?,
            buffer: device.new_buffer_with_data(&fliers)?,
            fliers,
        };

        let descriptor = RenderBundleDescriptor::new().color_format(0, format);
        let mut bundle = device.new_render_bundle_encoder(&descriptor);
        swarm.draw_with_offsets(&mut bundle);
        Ok(Self {
            queue: device.new_command_queue(),
            bundle: bundle.finish()?,
            swarm,
            mode,
            host_time: Duration::ZERO,
        })
    }
}

impl Swarm {
    /// Records into a pass or a bundle alike.
    fn draw_with_offsets(&self, encoder: &mut impl RenderEncoder) {
        encoder.set_render_pipeline_state(&self.pipeline);
        encoder.set_vertex_buffer(0, &self.clock, 0);
        encoder.set_vertex_buffer(1, &self.buffer, 0);
        for offset in (0..self.buffer.length()).step_by(size_of::<Flier>()) {
            encoder.set_vertex_buffer_offset(1, offset);
            encoder.draw_primitives(PrimitiveType::Triangle, 0, 3);
        }
    }

    fn draw_with_bytes(&self, encoder: &mut impl RenderEncoder) {
        encoder.set_render_pipeline_state(&self.pipeline);
        encoder.set_vertex_buffer(0, &self.clock, 0);
        for &flier in &self.fliers {
            encoder.set_vertex_bytes(1, &[flier]);
            encoder.draw_primitives(PrimitiveType::Triangle, 0, 3);
        }
    }
}

impl Demo for Triangles {
    fn draw(&mut self, frame: &Frame) -> Result<()> {
        let start = Instant::now();
        self.swarm.clock.write(0, &[frame.time, frame.aspect()])?;
        let color = ColorAttachment::new(frame.target).clear([0.005, 0.005, 0.012, 1.0]);
        let pass = RenderPassDescriptor::new().color_attachment(0, color);

        let mut commands = self.queue.new_command_buffer();
        let mut encoder = commands.new_render_command_encoder(&pass);
        match self.mode {
            Mode::Offsets => self.swarm.draw_with_offsets(&mut encoder),
            Mode::Bytes => self.swarm.draw_with_bytes(&mut encoder),
            Mode::Bundle => encoder.execute_bundle(&self.bundle),
        }
        encoder.end_encoding();
        commands.commit()?;
        self.host_time = start.elapsed();
        Ok(())
    }

    fn key(&mut self, typed: &str) {
        self.mode = match typed {
            "1" => Mode::Offsets,
            "2" => Mode::Bytes,
            "3" => Mode::Bundle,
            _ => return,
        };
    }

    fn status(&self) -> Option<String> {
        let (mode, count, time) = (self.mode, self.swarm.fliers.len(), self.host_time);
        Some(format!(
            "{mode:?} (keys 1, 2, 3): {count} draws encoded and committed in {time:.1?}"
        ))
    }
}

/// Three arms, which smear as the fliers' speeds differ.
fn spiral(count: u32) -> Vec<Flier> {
    let mut random = fastrand::Rng::with_seed(1);
    let flier = |index| {
        let along = random.f32();
        let stray = (random.f32() - 0.5).powi(3) * 9.0;
        Flier {
            color: palette(along) * (1.0 - 0.8 * stray.abs()),
            radius: 0.04 + 0.9 * along,
            angle: index as f32 * TAU / 3.0 - 4.5 * along + stray,
            speed: 0.3 + 0.02 * random.f32(),
            size: (0.5 + random.f32()) / (count as f32).sqrt(),
        }
    };
    (0..count).map(flier).collect()
}

//! Hundreds of lit objects, whose data lies in one buffer with no padding.
//!
//! A record is 36 bytes. The vertex function reads its first 32 and the fragment function its last
//! 4, so each draw only moves two offsets.

use std::mem::offset_of;

use anyhow::Result;
use bytemuck::{Pod, Zeroable};
use glam::{Vec3, vec3};
use tinplate::prelude::*;
use tinplate::wgpu::TextureFormat;
use tinplate::{
    Buffer, CommandQueue, CullMode, DepthStencilState, Device, IndexType, PrimitiveType,
    RenderPipelineState, Winding,
};

use crate::support::{Attachments, Demo, Frame, Shape, Shapes, Vertex, View, depth_test, palette};

/// How many objects there are.
pub const OBJECTS: usize = 600;
/// `BACKGROUND` of the shader.
const BACKGROUND: [f64; 4] = [0.008, 0.009, 0.018, 1.0];
const VIEW: View = View {
    centre: vec3(0.0, -0.3, 0.0),
    radius: 6.4,
    yaw: 0.0,
    pitch: 0.48,
};

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Object {
    centre: Vec3,
    size: f32,
    axis: Vec3,
    phase: f32,
    color: [u8; 4],
}

/// The demo.
pub struct Scene {
    queue: CommandQueue,
    attachments: Attachments,
    pipeline: RenderPipelineState,
    depth_test: DepthStencilState,
    shapes: Shapes,
    vertices: Buffer,
    indices: Buffer,
    objects: Buffer,
}

impl Scene {
    /// Makes it for frames of this format.
    pub fn new(device: &Device, format: TextureFormat) -> Result<Self> {
        let library = device.new_library_with_source(super::wgsl!("camera", "studio", "scene"))?;
        let attachments = Attachments::new(device, format);
        let descriptor = attachments
            .pipeline(
                &library.get_function("place")?,
                &library.get_function("paint")?,
            )
            .vertex_descriptor(&Vertex::descriptor().to_vertex_descriptor());
        let shapes = Shapes::new(16);
        let objects: Vec<Object> = (0..OBJECTS).map(floret).collect();
        Ok(Self {
            queue: device.new_command_queue(),
            pipeline: device.new_render_pipeline_state(&descriptor)?,
            depth_test: depth_test(device)?,
            vertices: device.new_buffer_with_data(&shapes.vertices)?,
            indices: device.new_buffer_with_data(&shapes.indices)?,
            objects: device.new_buffer_with_data(&objects)?,
            attachments,
            shapes,
        })
    }

    fn draw_objects(&self, encoder: &mut impl RenderEncoder) {
        for shape in Shape::ALL {
            let (count, first) = self.shapes.span(shape);
            for object in (shape as usize..OBJECTS).step_by(Shape::ALL.len()) {
                let offset = (object * size_of::<Object>()) as u64;
                encoder.set_vertex_buffer_offset(2, offset);
                encoder.set_fragment_buffer_offset(2, offset + offset_of!(Object, color) as u64);
                encoder.draw_indexed_primitives(
                    PrimitiveType::Triangle,
                    count,
                    IndexType::UInt16,
                    &self.indices,
                    first,
                );
            }
        }
    }
}

impl Demo for Scene {
    fn draw(&mut self, frame: &Frame) -> Result<()> {
        let camera = frame.camera(View {
            // The scene is wide, so a narrow frame must see it from further off.
            radius: VIEW.radius.max(11.3 / frame.aspect().max(1.0)),
            yaw: frame.time * 0.1,
            ..VIEW
        });
        let pass = self.attachments.pass(frame.target, BACKGROUND)?;

        let mut commands = self.queue.new_command_buffer();
        let mut encoder = commands.new_render_command_encoder(&pass);
        encoder.set_render_pipeline_state(&self.pipeline);
        encoder.set_depth_stencil_state(&self.depth_test);
        encoder.set_cull_mode(CullMode::Back);
        encoder.set_vertex_buffer(0, &self.vertices, 0);
        encoder.set_vertex_bytes(1, &[camera]);
        encoder.set_fragment_bytes(1, &[camera]);
        encoder.set_vertex_buffer(2, &self.objects, 0);
        encoder.set_fragment_buffer(2, &self.objects, 0);
        // The objects, and then their reflection in the floor, whose triangles run the other way.
        for (up, winding) in [
            (1.0f32, Winding::CounterClockwise),
            (-1.0, Winding::Clockwise),
        ] {
            encoder.set_vertex_bytes(3, &[up]);
            encoder.set_front_facing_winding(winding);
            self.draw_objects(&mut encoder);
        }
        encoder.end_encoding();
        commands.commit()?;
        Ok(())
    }

    fn status(&self) -> Option<String> {
        let (size, length) = (size_of::<Object>(), self.objects.length());
        Some(format!(
            "{OBJECTS} objects of {size} bytes each, in one buffer of {length} bytes"
        ))
    }
}

/// Arranges the objects as a sunflower does its seeds, over a hill.
fn floret(index: usize) -> Object {
    const GOLDEN_ANGLE: f32 = 2.399_963;
    let out = ((index as f32 + 0.5) / OBJECTS as f32).sqrt();
    let (sin, cos) = (index as f32 * GOLDEN_ANGLE).sin_cos();
    let height = 0.75 + 3.6 * (-6.0 * out * out).exp();
    let is_cube = index % Shape::ALL.len() == Shape::Cube as usize;
    // The square root spends the 8 bits where the eye sees them.
    let color = palette(out * 1.1 - 0.08).extend(1.0).to_array();
    Object {
        centre: vec3(9.5 * out * sin, height, 9.5 * out * cos),
        size: if is_cube { 0.2 } else { 0.33 },
        axis: vec3(cos, 0.4, -sin).normalize(),
        phase: out * 9.0,
        color: color.map(|channel| (channel.sqrt() * 255.0) as u8),
    }
}

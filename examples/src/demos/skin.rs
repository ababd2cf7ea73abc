//! A stage-in kernel skins a packed mesh, and a render pass draws the result.
//!
//! One arm is stored, at 13 bytes a vertex. Each dispatch poses it with other joints, given inline,
//! and writes to another offset of the buffer that is then drawn.

use std::f32::consts::TAU;

use anyhow::Result;
use bytemuck::{Pod, Zeroable};
use glam::{Mat4, Vec3, vec2, vec3};
use tinplate::prelude::*;
use tinplate::wgpu::TextureFormat;
use tinplate::{
    Buffer, CommandQueue, ComputePipelineDescriptor, ComputePipelineState, DepthStencilState,
    Device, IndexType, MeshAttribute, MeshDescriptor, PrimitiveType, RenderPipelineState,
    VertexFormat,
};

use crate::support::{Attachments, Demo, Frame, View, depth_test, grid_indices, palette};

/// How many times the arm is posed.
pub const ARMS: usize = 21;
const JOINTS: usize = 12;
const SIDES: u16 = 12;
const RINGS: u16 = 44;
const VERTICES: u32 = (SIDES as u32 + 1) * (RINGS as u32 + 1);
/// The bytes of one posed arm: a position and a normal for each vertex.
const POSED_LENGTH: u64 = VERTICES as u64 * 24;
const VIEW: View = View {
    centre: vec3(0.0, 0.42, 0.0),
    radius: 0.66,
    yaw: 0.0,
    pitch: 0.3,
};

/// A vertex before it is packed.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct RestVertex {
    /// Where it is when the arm stands straight.
    pub position: Vec3,
    /// Its normal then.
    pub normal: Vec3,
    /// The two joints that move it.
    pub joints: [u32; 2],
    /// The share of the second.
    pub blend: f32,
}

/// The demo.
pub struct Skin {
    queue: CommandQueue,
    attachments: Attachments,
    kernel: ComputePipelineState,
    pipeline: RenderPipelineState,
    depth_test: DepthStencilState,
    packed: Buffer,
    indices: Buffer,
    /// The position and normal of each vertex of each arm, in the latest frame.
    pub posed: Buffer,
}

impl Skin {
    /// Makes it for frames of this format.
    pub fn new(device: &Device, format: TextureFormat) -> Result<Self> {
        use VertexFormat as F;
        let wide = mesh(&[F::Float3, F::Float3, F::UInt2, F::Float]);
        let packed = mesh(&[
            F::Short3Normalized,
            F::Char3Normalized,
            F::UChar2,
            F::UShortNormalized,
        ]);
        let posed = mesh(&[F::Float3, F::Float3]);
        let bytes = wide.relayout(&[bytemuck::cast_slice(&arm())], VERTICES, &packed)?;
        let indices: Vec<u16> = grid_indices(SIDES, RINGS).collect();

        let library = device.new_library_with_source(super::wgsl!("camera", "studio", "skin"))?;
        let kernel = ComputePipelineDescriptor::new(&library.get_function("skin")?)
            .stage_input_descriptor(&packed.to_vertex_descriptor());
        let attachments = Attachments::new(device, format);
        let pipeline = attachments
            .pipeline(
                &library.get_function("place")?,
                &library.get_function("paint")?,
            )
            .vertex_descriptor(&posed.to_vertex_descriptor());
        Ok(Self {
            queue: device.new_command_queue(),
            kernel: device.new_compute_pipeline_state(&kernel)?,
            pipeline: device.new_render_pipeline_state(&pipeline)?,
            depth_test: depth_test(device)?,
            packed: device.new_buffer_with_data(&bytes[0])?,
            indices: device.new_buffer_with_data(&indices)?,
            posed: device.new_buffer(ARMS as u64 * POSED_LENGTH)?,
            attachments,
        })
    }
}

impl Demo for Skin {
    fn draw(&mut self, frame: &Frame) -> Result<()> {
        let mut commands = self.queue.new_command_buffer();
        let mut encoder = commands.new_compute_command_encoder();
        encoder.set_compute_pipeline_state(&self.kernel);
        encoder.set_buffer(0, &self.packed, 0);
        for arm in 0..ARMS {
            encoder.set_bytes(1, &pose(arm, frame.time));
            encoder.set_buffer(2, &self.posed, arm as u64 * POSED_LENGTH);
            encoder.dispatch_threads(VERTICES, 64);
        }
        encoder.end_encoding();

        let pass = self
            .attachments
            .pass(frame.target, [0.004, 0.012, 0.022, 1.0])?;
        let (camera, count) = (frame.camera(VIEW), self.indices.length() as u32 / 2);
        let mut encoder = commands.new_render_command_encoder(&pass);
        encoder.set_render_pipeline_state(&self.pipeline);
        encoder.set_depth_stencil_state(&self.depth_test);
        encoder.set_vertex_bytes(1, &[camera]);
        encoder.set_fragment_bytes(1, &[camera]);
        for arm in 0..ARMS {
            encoder.set_vertex_buffer(0, &self.posed, arm as u64 * POSED_LENGTH);
            encoder.set_fragment_bytes(2, &[palette(arm as f32 / ARMS as f32)]);
            encoder.draw_indexed_primitives(
                PrimitiveType::Triangle,
                count,
                IndexType::UInt16,
                &self.indices,
                0,
            );
        }
        encoder.end_encoding();
        commands.commit()?;
        Ok(())
    }
}

/// The first attributes of a [`RestVertex`], in these formats and with no padding.
fn mesh(formats: &[VertexFormat]) -> MeshDescriptor {
    let mut mesh = MeshDescriptor::new();
    for (name, &format) in ["position", "normal", "joints", "blend"]
        .iter()
        .zip(formats)
    {
        mesh.add_or_replace_attribute(MeshAttribute::new(name, format, 0));
    }
    mesh.set_packed_offsets();
    mesh.set_packed_strides();
    mesh
}

/// A tube that tapers from the origin to 1 on the y axis.
pub fn arm() -> Vec<RestVertex> {
    let vertex = |ring: u16, side: u16| {
        let height = f32::from(ring) / f32::from(RINGS);
        let (sin, cos) = (f32::from(side) / f32::from(SIDES) * TAU).sin_cos();
        let normal = vec3(sin, 0.0, cos);
        let radius = 0.05 * (1.0 - height).powf(0.6) * (height * 20.0).min(1.0).sqrt();
        let joint = height * (JOINTS - 1) as f32;
        RestVertex {
            position: normal * radius + Vec3::Y * height,
            normal,
            joints: [joint.floor() as u32, joint.ceil() as u32],
            blend: joint.fract(),
        }
    };
    let ring = |ring| (0..=SIDES).map(move |side| vertex(ring, side));
    (0..=RINGS).flat_map(ring).collect()
}

/// For each joint of an arm, the move from its place at rest to its place at this time.
pub fn pose(arm: usize, time: f32) -> [Mat4; JOINTS] {
    let lean = (arm as f32 / ARMS as f32).sqrt();
    let mut matrix = Mat4::from_rotation_y(arm as f32 * 2.4)
        * Mat4::from_translation(Vec3::Z * 0.2 * lean)
        * Mat4::from_rotation_x(0.9 * lean);
    std::array::from_fn(|joint| {
        let height = joint as f32 / (JOINTS - 1) as f32;
        let wave = time * 1.5 - height * 6.0 + arm as f32;
        let bend = vec2(wave.sin(), 0.6 * (wave * 0.7).cos()) * 0.5 * height;
        matrix *= Mat4::from_translation(Vec3::Y * height)
            * Mat4::from_rotation_x(bend.x)
            * Mat4::from_rotation_z(bend.y)
            * Mat4::from_translation(Vec3::Y * -height);
        matrix
    })
}

//! A forward renderer: a depth-only pass from the sun, then a textured, multisampled, shadowed one.

use std::f32::consts::TAU;

use anyhow::Result;
use bytemuck::{Pod, Zeroable};
use glam::{Mat4, Quat, Vec3, vec3};
use tinplate::prelude::*;
use tinplate::wgpu::{AddressMode, CompareFunction, FilterMode, MipmapFilterMode, TextureFormat};
use tinplate::{
    Buffer, CommandQueue, CullMode, DepthAttachment, DepthStencilState, Device, IndexType,
    PrimitiveType, RenderPassDescriptor, RenderPipelineDescriptor, RenderPipelineState,
    SamplerDescriptor, SamplerState, Texture, TextureDescriptor, Winding,
};

use crate::support::{Attachments, Demo, Frame, Shape, Shapes, Vertex, View, depth_test, palette};

/// Where the camera is.
pub const VIEW: View = View {
    centre: vec3(0.0, 0.3, 0.0),
    radius: 3.5,
    yaw: 0.5,
    pitch: 0.5,
};
const MAP_SIZE: u32 = 1024;

/// `Prop` of the shader.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Prop {
    /// From the shape to the world.
    pub model: Mat4,
    /// Multiplies the texture.
    pub color: Vec3,
    /// How many times the texture repeats across the shape.
    pub repeats: f32,
}

/// The demo.
pub struct Shadows {
    queue: CommandQueue,
    attachments: Attachments,
    cast: RenderPipelineState,
    shade: RenderPipelineState,
    depth_test: DepthStencilState,
    shapes: Shapes,
    vertices: Buffer,
    indices: Buffer,
    checks: Texture,
    shadow_map: Texture,
    smooth: SamplerState,
    compare: SamplerState,
}

impl Shadows {
    /// Makes it for frames of this format.
    pub fn new(device: &Device, format: TextureFormat) -> Result<Self> {
        let library = device.new_library_with_source(super::wgsl!("camera", "shadows"))?;
        let attachments = Attachments::new(device, format);
        let layout = Vertex::descriptor().to_vertex_descriptor();
        let cast = RenderPipelineDescriptor::new(&library.get_function("cast_shadow")?)
            .vertex_descriptor(&layout)
            .depth_stencil_format(TextureFormat::Depth32Float);
        let shade = attachments
            .pipeline(
                &library.get_function("place")?,
                &library.get_function("paint")?,
            )
            .vertex_descriptor(&layout);

        let shadow_map = TextureDescriptor::new_2d(TextureFormat::Depth32Float, MAP_SIZE, MAP_SIZE);
        let linear = SamplerDescriptor::new()
            .min_filter(FilterMode::Linear)
            .mag_filter(FilterMode::Linear);
        let compare = linear.clone().compare_function(CompareFunction::LessEqual);
        let smooth = linear
            .mip_filter(MipmapFilterMode::Linear)
            .address_mode(AddressMode::Repeat);
        let shapes = Shapes::new(48);
        Ok(Self {
            queue: device.new_command_queue(),
            cast: device.new_render_pipeline_state(&cast)?,
            shade: device.new_render_pipeline_state(&shade)?,
            depth_test: depth_test(device)?,
            vertices: device.new_buffer_with_data(&shapes.vertices)?,
            indices: device.new_buffer_with_data(&shapes.indices)?,
            checks: checks(device)?,
            shadow_map: device.new_texture(&shadow_map)?,
            smooth: device.new_sampler_state(&smooth)?,
            compare: device.new_sampler_state(&compare)?,
            attachments,
            shapes,
        })
    }

    fn draw_props(&self, encoder: &mut impl RenderEncoder, time: f32) {
        encoder.set_depth_stencil_state(&self.depth_test);
        encoder.set_front_facing_winding(Winding::CounterClockwise);
        encoder.set_cull_mode(CullMode::Back);
        encoder.set_vertex_buffer(0, &self.vertices, 0);
        encoder.set_vertex_bytes(2, &[sun()]);
        for (shape, prop) in props(time) {
            let (count, first) = self.shapes.span(shape);
            encoder.set_vertex_bytes(3, &[prop]);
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

impl Demo for Shadows {
    fn draw(&mut self, frame: &Frame) -> Result<()> {
        let mut commands = self.queue.new_command_buffer();
        let depth = DepthAttachment::new(&self.shadow_map).clear(1.0);
        let pass = RenderPassDescriptor::new().depth_attachment(depth);
        let mut encoder = commands.new_render_command_encoder(&pass);
        encoder.set_render_pipeline_state(&self.cast);
        encoder.set_depth_bias(2, 3.0, 0.0);
        self.draw_props(&mut encoder, frame.time);
        encoder.end_encoding();

        let pass = self
            .attachments
            .pass(frame.target, [0.42, 0.55, 0.72, 1.0])?;
        let mut encoder = commands.new_render_command_encoder(&pass);
        encoder.set_render_pipeline_state(&self.shade);
        encoder.set_vertex_bytes(1, &[frame.camera(VIEW)]);
        encoder.set_fragment_textures(0..2, &[Some(&self.checks), Some(&self.shadow_map)]);
        encoder.set_fragment_sampler_states(0..2, &[Some(&self.smooth), Some(&self.compare)]);
        self.draw_props(&mut encoder, frame.time);
        encoder.end_encoding();
        commands.commit()?;
        Ok(())
    }
}

/// A mipmapped board of two by two squares.
fn checks(device: &Device) -> Result<Texture> {
    let descriptor = TextureDescriptor::new_2d(TextureFormat::R8Unorm, 128, 128).mipmapped();
    let texture = device.new_texture(&descriptor)?;
    let row = |y| (0..128).map(move |x| if (x < 64) == (y < 64) { 250u8 } else { 170 });
    texture.write(&(0..128).flat_map(row).collect::<Vec<_>>())?;
    let mut commands = device.new_command_queue().new_command_buffer();
    commands
        .new_blit_command_encoder()
        .generate_mipmaps(&texture);
    commands.commit()?;
    Ok(texture)
}

/// From the world to the shadow map's clip space. It looks along `TO_SUN` of the shader.
pub fn sun() -> Mat4 {
    Mat4::orthographic_rh(-6.0, 6.0, -6.0, 6.0, 1.0, 20.0)
        * Mat4::look_at_rh(vec3(-6.0, 7.0, 3.0), Vec3::ZERO, Vec3::Y)
}

/// What there is to draw at this time.
pub fn props(time: f32) -> Vec<(Shape, Prop)> {
    let prop = |size: Vec3, turn: Quat, centre: Vec3, color: Vec3, repeats: f32| Prop {
        model: Mat4::from_scale_rotation_translation(size, turn, centre),
        color,
        repeats,
    };
    let (stone, slate) = (vec3(0.72, 0.7, 0.66), vec3(0.2, 0.22, 0.28));
    let tumble = Quat::from_rotation_y(time * 0.4) * Quat::from_rotation_x(1.0);
    let mut props = vec![
        (
            Shape::Cube,
            prop(
                vec3(4.2, 0.15, 4.2),
                Quat::IDENTITY,
                Vec3::Y * -0.15,
                stone,
                6.0,
            ),
        ),
        (
            Shape::Ring,
            prop(Vec3::splat(1.4), tumble, Vec3::Y * 1.7, palette(0.0), 6.0),
        ),
    ];
    for step in 0..8u8 {
        let along = f32::from(step) / 8.0;
        let turn = Quat::from_rotation_y(along * TAU);
        let (foot, height) = (turn * Vec3::Z * 3.1, 0.55 - 0.3 * (along * TAU - 0.5).cos());
        let pillar = vec3(0.3, height, 0.3);
        props.push((
            Shape::Cube,
            prop(pillar, turn, foot.with_y(height), slate, 1.0),
        ));
        let bounce = 2.0 * height + 0.36 + 0.4 * (time * 1.5 + along * TAU).sin().abs();
        let color = palette(0.2 + along * 0.9);
        props.push((
            Shape::Ball,
            prop(Vec3::splat(0.36), turn, foot.with_y(bounce), color, 3.0),
        ));
    }
    props
}

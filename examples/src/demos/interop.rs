//! A tinplate pass between two hand-written wgpu passes, in one wgpu command encoder.
//!
//! wgpu owns the device, the buffer and the target. It draws the grid behind and the border in
//! front; tinplate draws the bars, each from its own offset of wgpu's buffer.

use anyhow::Result;
use tinplate::prelude::*;
use tinplate::wgpu::{self, util::DeviceExt};
use tinplate::{
    Buffer, ColorAttachment, Device, LoadAction, PrimitiveType, RenderPassDescriptor,
    RenderPipelineDescriptor, RenderPipelineState, TextureViewDescriptor,
};

use crate::support::{Demo, Frame, palette};

const BARS: u8 = 25;

/// `Bar` of the shader: red, green, blue, and the centre and half the width.
type Bar = [f32; 5];

/// The demo.
pub struct Interop {
    device: wgpu::Device,
    queue: wgpu::Queue,
    format: wgpu::TextureFormat,
    grid: wgpu::RenderPipeline,
    border: wgpu::RenderPipeline,
    guest: Guest,
}

/// All that the wgpu renderer gains by adopting tinplate for one pass.
struct Guest {
    device: Device,
    pipeline: RenderPipelineState,
    bars: Buffer,
}

impl Guest {
    fn new(device: Device, format: wgpu::TextureFormat, bars: wgpu::Buffer) -> Result<Self> {
        let library = device.new_library_with_source(super::wgsl!("interop"))?;
        let descriptor = RenderPipelineDescriptor::new(&library.get_function("place_bar")?)
            .fragment_function(&library.get_function("paint_bar")?)
            .color_format(0, format);
        Ok(Self {
            pipeline: device.new_render_pipeline_state(&descriptor)?,
            bars: device.import_buffer(bars, Some("bars"))?,
            device,
        })
    }

    fn encode(
        &self,
        host: &mut wgpu::CommandEncoder,
        target: &wgpu::Texture,
        format: wgpu::TextureFormat,
        time: f32,
    ) -> Result<()> {
        let target = self.device.import_texture(target.clone(), Some("target"))?;
        let target = target.new_texture_view(&TextureViewDescriptor::new().format(format))?;
        let color = ColorAttachment::new(&target).load_action(LoadAction::Load);
        let pass = RenderPassDescriptor::new().color_attachment(0, color);

        let mut commands = self.device.new_command_queue().new_command_buffer();
        let mut encoder = commands.new_render_command_encoder(&pass);
        encoder.set_render_pipeline_state(&self.pipeline);
        encoder.set_vertex_bytes(0, &[time]);
        for offset in (0..self.bars.length()).step_by(size_of::<Bar>()) {
            encoder.set_vertex_buffer(1, &self.bars, offset);
            encoder.draw_primitives(PrimitiveType::TriangleStrip, 0, 4);
        }
        encoder.end_encoding();
        Ok(commands.encode_into(host)?)
    }
}

impl Interop {
    /// Makes it for frames of this format.
    pub fn new(
        device: &wgpu::Device,
        queue: &wgpu::Queue,
        format: wgpu::TextureFormat,
    ) -> Result<Self> {
        let module = device.create_shader_module(wgpu::ShaderModuleDescriptor {
            label: None,
            source: wgpu::ShaderSource::Wgsl(super::wgsl!("interop").into()),
        });
        let pipeline = |fragment| {
            device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
                label: Some(fragment),
                layout: None,
                vertex: wgpu::VertexState {
                    module: &module,
                    entry_point: Some("cover"),
                    compilation_options: Default::default(),
                    buffers: &[],
                },
                fragment: Some(wgpu::FragmentState {
                    module: &module,
                    entry_point: Some(fragment),
                    compilation_options: Default::default(),
                    targets: &[Some(format.into())],
                }),
                primitive: Default::default(),
                depth_stencil: None,
                multisample: Default::default(),
                multiview_mask: None,
                cache: None,
            })
        };
        let bar = |index| -> Bar {
            let along = (f32::from(index) + 0.5) / f32::from(BARS);
            let [red, green, blue] = palette(along).to_array();
            [red, green, blue, along * 1.8 - 0.9, 0.7 / f32::from(BARS)]
        };
        let bars = device.create_buffer_init(&wgpu::util::BufferInitDescriptor {
            label: Some("bars"),
            contents: bytemuck::cast_slice(&(0..BARS).map(bar).collect::<Vec<_>>()),
            usage: wgpu::BufferUsages::STORAGE,
        });
        Ok(Self {
            device: device.clone(),
            queue: queue.clone(),
            format,
            grid: pipeline("grid"),
            border: pipeline("border"),
            guest: Guest::new(
                Device::from_wgpu(device.clone(), queue.clone()),
                format,
                bars,
            )?,
        })
    }
}

impl Demo for Interop {
    fn draw(&mut self, frame: &Frame) -> Result<()> {
        let target = frame.target.wgpu_texture();
        let view = target.create_view(&wgpu::TextureViewDescriptor {
            format: Some(self.format),
            usage: Some(wgpu::TextureUsages::RENDER_ATTACHMENT),
            ..Default::default()
        });
        let mut encoder = self.device.create_command_encoder(&Default::default());
        cover(&mut encoder, &view, &self.grid);
        self.guest
            .encode(&mut encoder, target, self.format, frame.time)?;
        cover(&mut encoder, &view, &self.border);
        self.queue.submit([encoder.finish()]);
        Ok(())
    }
}

/// A wgpu pass that runs a fragment function over the whole target.
fn cover(
    encoder: &mut wgpu::CommandEncoder,
    view: &wgpu::TextureView,
    pipeline: &wgpu::RenderPipeline,
) {
    let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
        color_attachments: &[Some(wgpu::RenderPassColorAttachment {
            view,
            depth_slice: None,
            resolve_target: None,
            ops: wgpu::Operations {
                load: wgpu::LoadOp::Load,
                store: wgpu::StoreOp::Store,
            },
        })],
        ..Default::default()
    });
    pass.set_pipeline(pipeline);
    pass.draw(0..3, 0..1);
}

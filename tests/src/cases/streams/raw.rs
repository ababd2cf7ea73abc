//! The draw probe in plain wgpu, as a second opinion on the formats that it has.

use anyhow::Result;
use tinplate::wgpu::util::DeviceExt;
use tinplate::wgpu::{self, VertexFormat as W};
use tinplate::{Device, VertexFormat};

use super::model::{COLUMNS, Layout, ROWS, Readings, UNTOUCHED};
use super::probe::FORMAT;

/// By Metal's raw value, and so without the library's own mapping.
pub fn format(format: VertexFormat) -> Option<W> {
    #[rustfmt::skip] // One family a line.
    const TWINS: [(u32, W); 42] = [
        (45, W::Uint8), (1, W::Uint8x2), (3, W::Uint8x4),
        (46, W::Sint8), (4, W::Sint8x2), (6, W::Sint8x4),
        (47, W::Unorm8), (7, W::Unorm8x2), (9, W::Unorm8x4),
        (48, W::Snorm8), (10, W::Snorm8x2), (12, W::Snorm8x4),
        (49, W::Uint16), (13, W::Uint16x2), (15, W::Uint16x4),
        (50, W::Sint16), (16, W::Sint16x2), (18, W::Sint16x4),
        (51, W::Unorm16), (19, W::Unorm16x2), (21, W::Unorm16x4),
        (52, W::Snorm16), (22, W::Snorm16x2), (24, W::Snorm16x4),
        (53, W::Float16), (25, W::Float16x2), (27, W::Float16x4),
        (28, W::Float32), (29, W::Float32x2), (30, W::Float32x3), (31, W::Float32x4),
        (32, W::Sint32), (33, W::Sint32x2), (34, W::Sint32x3), (35, W::Sint32x4),
        (36, W::Uint32), (37, W::Uint32x2), (38, W::Uint32x3), (39, W::Uint32x4),
        (40, W::Snorm10_10_10_2), (41, W::Unorm10_10_10_2), (42, W::Unorm8x4Bgra),
    ];
    let twin = TWINS.iter().find(|(raw, _)| *raw == format.raw());
    twin.map(|&(_, twin)| twin)
}

/// What fixed-function fetch reads of one per-vertex stream.
pub async fn fetch<'a>(
    device: &Device,
    layout: &'a Layout,
    bytes: &[u8],
    stride: u32,
) -> Result<Readings<'a>> {
    let raw = device.wgpu_device();
    let module = raw.create_shader_module(wgpu::ShaderModuleDescriptor {
        label: None,
        source: wgpu::ShaderSource::Wgsl(layout.draw_source(&format!("instance / {ROWS}")).into()),
    });
    let attributes = Vec::from_iter(layout.inputs.iter().filter_map(|input| {
        Some(wgpu::VertexAttribute {
            format: format(input.format)?,
            offset: input.offset.into(),
            shader_location: input.location,
        })
    }));
    let pipeline = raw.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
        label: None,
        layout: None,
        vertex: wgpu::VertexState {
            module: &module,
            entry_point: None,
            compilation_options: Default::default(),
            buffers: &[Some(wgpu::VertexBufferLayout {
                array_stride: stride.into(),
                step_mode: wgpu::VertexStepMode::Vertex,
                attributes: &attributes,
            })],
        },
        primitive: wgpu::PrimitiveState {
            topology: wgpu::PrimitiveTopology::PointList,
            ..Default::default()
        },
        depth_stencil: None,
        multisample: Default::default(),
        fragment: Some(wgpu::FragmentState {
            module: &module,
            entry_point: None,
            compilation_options: Default::default(),
            targets: &[Some(FORMAT.into())],
        }),
        multiview_mask: None,
        cache: None,
    });
    let mut contents = bytes.to_vec();
    contents.resize((COLUMNS * stride) as usize, 0);
    let buffer = raw.create_buffer_init(&wgpu::util::BufferInitDescriptor {
        label: None,
        contents: &contents,
        usage: wgpu::BufferUsages::VERTEX,
    });

    let (target, blank) = (layout.new_target(device)?, UNTOUCHED.into());
    let view = target.wgpu_texture().create_view(&Default::default());
    let mut encoder = raw.create_command_encoder(&Default::default());
    let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
        color_attachments: &[Some(wgpu::RenderPassColorAttachment {
            view: &view,
            depth_slice: None,
            resolve_target: None,
            ops: wgpu::Operations {
                load: wgpu::LoadOp::Clear(wgpu::Color {
                    r: blank,
                    g: blank,
                    b: blank,
                    a: blank,
                }),
                store: wgpu::StoreOp::Store,
            },
        })],
        ..Default::default()
    });
    pass.set_pipeline(&pipeline);
    pass.set_vertex_buffer(0, buffer.slice(..));
    pass.draw(0..COLUMNS, 0..layout.height());
    drop(pass);
    device.wgpu_queue().submit([encoder.finish()]);
    Ok(Readings {
        layout,
        cells: target.read_async().await?,
        fetched: layout.inputs.iter().map(|input| input.location).collect(),
    })
}

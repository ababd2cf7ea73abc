//! The shadow demo in raw wgpu. It shares the scene's data with the demo, and no code that draws.

use bytemuck::cast_slice;
use tinplate::wgpu::util::{BufferInitDescriptor, DeviceExt, TextureDataOrder};
use tinplate::wgpu::{self, *};
use tinplate_demo::demos::shadows::{props, sun};
use tinplate_demo::support::{Camera, Shapes};

const DEPTH: TextureFormat = TextureFormat::Depth32Float;

/// Draws the frame at the camera's time.
pub fn draw(device: &Device, queue: &Queue, camera: Camera, target: &Texture) {
    let buffer = |contents: &[u8], usage| {
        device.create_buffer_init(&BufferInitDescriptor {
            label: None,
            contents,
            usage,
        })
    };
    let shapes = Shapes::new(48);
    let vertices = buffer(cast_slice(&shapes.vertices), BufferUsages::VERTEX);
    let indices = buffer(cast_slice(&shapes.indices), BufferUsages::INDEX);
    let matrices = [camera.view_projection, sun()];
    let globals = [
        cast_slice(&matrices),
        &camera.eye.extend(1.0).to_array()[..],
    ]
    .concat();
    let globals = buffer(cast_slice(&globals), BufferUsages::UNIFORM);

    let attachment = |format, size, samples, usage| {
        let descriptor = describe(
            format,
            size,
            samples,
            usage | TextureUsages::RENDER_ATTACHMENT,
        );
        device
            .create_texture(&descriptor)
            .create_view(&Default::default())
    };
    let size = [target.width(), target.height()];
    let color = attachment(target.format(), size, 4, TextureUsages::empty());
    let depth = attachment(DEPTH, size, 4, TextureUsages::empty());
    let shadow_map = attachment(DEPTH, [1024; 2], 1, TextureUsages::TEXTURE_BINDING);
    let [depth_pipeline, main_pipeline] = pipelines(device, target.format());

    let draw_objects = |pass: &mut RenderPass, pipeline: &RenderPipeline| {
        pass.set_pipeline(pipeline);
        pass.set_vertex_buffer(0, vertices.slice(..));
        pass.set_index_buffer(indices.slice(..), IndexFormat::Uint16);
        pass.set_bind_group(
            0,
            &group(device, pipeline, 0, [globals.as_entire_binding()]),
            &[],
        );
        for (shape, prop) in props(camera.time) {
            let object = buffer(cast_slice(&[prop]), BufferUsages::UNIFORM);
            pass.set_bind_group(
                1,
                &group(device, pipeline, 1, [object.as_entire_binding()]),
                &[],
            );
            pass.draw_indexed(shapes.range(shape), 0, 0..1);
        }
    };
    let mut encoder = device.create_command_encoder(&Default::default());
    draw_objects(&mut begin(&mut encoder, &[], &shadow_map), &depth_pipeline);

    let sky = Color {
        r: 0.42,
        g: 0.55,
        b: 0.72,
        a: 1.0,
    };
    let resolved = target.create_view(&Default::default());
    let color = RenderPassColorAttachment {
        view: &color,
        depth_slice: None,
        resolve_target: Some(&resolved),
        ops: Operations {
            load: LoadOp::Clear(sky),
            store: StoreOp::Store,
        },
    };
    let mut pass = begin(&mut encoder, &[Some(color)], &depth);
    pass.set_bind_group(
        2,
        &textures(device, queue, &main_pipeline, &shadow_map),
        &[],
    );
    draw_objects(&mut pass, &main_pipeline);
    drop(pass);
    queue.submit([encoder.finish()]);
}

fn pipelines(device: &Device, format: TextureFormat) -> [RenderPipeline; 2] {
    let module =
        device.create_shader_module(include_wgsl!("../../../../shaders/tests/shadows_wgpu.wgsl"));
    let pipeline = |vertex, fragment, count, bias| {
        device.create_render_pipeline(&RenderPipelineDescriptor {
            label: None,
            layout: None,
            vertex: VertexState {
                module: &module,
                entry_point: Some(vertex),
                compilation_options: Default::default(),
                buffers: &[Some(VertexBufferLayout {
                    array_stride: 32,
                    step_mode: VertexStepMode::Vertex,
                    attributes: &wgpu::vertex_attr_array![0 => Float32x3, 1 => Float32x3, 2 => Float32x2],
                })],
            },
            primitive: PrimitiveState { cull_mode: Some(Face::Back), ..Default::default() },
            depth_stencil: Some(DepthStencilState {
                format: DEPTH,
                depth_write_enabled: Some(true),
                depth_compare: Some(CompareFunction::Less),
                stencil: Default::default(),
                bias,
            }),
            multisample: MultisampleState { count, ..Default::default() },
            fragment,
            multiview_mask: None,
            cache: None,
        })
    };
    let fragment = FragmentState {
        module: &module,
        entry_point: Some("main_fragment"),
        compilation_options: Default::default(),
        targets: &[Some(format.into())],
    };
    let bias = DepthBiasState {
        constant: 2,
        slope_scale: 3.0,
        clamp: 0.0,
    };
    [
        pipeline("depth_vertex", None, 1, bias),
        pipeline("main_vertex", Some(fragment), 4, Default::default()),
    ]
}

fn textures(
    device: &Device,
    queue: &Queue,
    pipeline: &RenderPipeline,
    shadow_map: &TextureView,
) -> BindGroup {
    // Every level of the board is known by heart: four squares, and at last their mean.
    let mut levels = Vec::new();
    for half in [64, 32, 16, 8, 4, 2, 1] {
        for pair in [[250u8, 170], [170, 250]] {
            levels.extend(pair.map(|shade| vec![shade; half]).concat().repeat(half));
        }
    }
    levels.push(210);
    let descriptor = TextureDescriptor {
        mip_level_count: 8,
        ..describe(
            TextureFormat::R8Unorm,
            [128; 2],
            1,
            TextureUsages::TEXTURE_BINDING,
        )
    };
    let pattern =
        device.create_texture_with_data(queue, &descriptor, TextureDataOrder::LayerMajor, &levels);
    let sampler = |address, mipmap_filter, compare| {
        device.create_sampler(&SamplerDescriptor {
            address_mode_u: address,
            address_mode_v: address,
            mag_filter: FilterMode::Linear,
            min_filter: FilterMode::Linear,
            mipmap_filter,
            compare,
            ..Default::default()
        })
    };
    let repeating = sampler(AddressMode::Repeat, MipmapFilterMode::Linear, None);
    let comparing = sampler(
        AddressMode::ClampToEdge,
        MipmapFilterMode::Nearest,
        Some(CompareFunction::LessEqual),
    );
    let pattern = pattern.create_view(&Default::default());
    let resources = [
        BindingResource::TextureView(&pattern),
        BindingResource::Sampler(&repeating),
        BindingResource::TextureView(shadow_map),
        BindingResource::Sampler(&comparing),
    ];
    group(device, pipeline, 2, resources)
}

fn describe(
    format: TextureFormat,
    [width, height]: [u32; 2],
    sample_count: u32,
    usage: TextureUsages,
) -> TextureDescriptor<'static> {
    TextureDescriptor {
        label: None,
        size: Extent3d {
            width,
            height,
            depth_or_array_layers: 1,
        },
        mip_level_count: 1,
        sample_count,
        dimension: TextureDimension::D2,
        format,
        usage,
        view_formats: &[],
        texture_binding_view_dimension: None,
    }
}

fn group<const N: usize>(
    device: &Device,
    pipeline: &RenderPipeline,
    index: u32,
    resources: [BindingResource; N],
) -> BindGroup {
    let entries = (0..)
        .zip(resources)
        .map(|(binding, resource)| BindGroupEntry { binding, resource });
    device.create_bind_group(&BindGroupDescriptor {
        label: None,
        layout: &pipeline.get_bind_group_layout(index),
        entries: &entries.collect::<Vec<_>>(),
    })
}

fn begin<'e>(
    encoder: &'e mut CommandEncoder,
    color_attachments: &[Option<RenderPassColorAttachment>],
    depth: &TextureView,
) -> RenderPass<'e> {
    encoder.begin_render_pass(&RenderPassDescriptor {
        color_attachments,
        depth_stencil_attachment: Some(RenderPassDepthStencilAttachment {
            view: depth,
            depth_ops: Some(Operations {
                load: LoadOp::Clear(1.0),
                store: StoreOp::Store,
            }),
            stencil_ops: None,
        }),
        ..Default::default()
    })
}

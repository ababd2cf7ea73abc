//! Draws that cannot merge: each has another vertex buffer, index buffer and texture than the last.

use anyhow::Result;
use tinplate::prelude::*;
use tinplate::wgpu::{self, BindingResource, BufferUsages};
use tinplate::{
    BufferLayout, Device, IndexType, PrimitiveType, SamplerDescriptor, TextureDescriptor,
    VertexDescriptor, VertexFormat,
};

use super::raw::{FORMAT, Raw, noise, tinplate_pass, tinplate_pipeline};
use super::timing::Pair;

const SOURCE: &str = include_str!("../../../shaders/bench/meshes.wgsl");
const FUNCTIONS: [&str; 2] = ["place", "paint"];
const MESHES: usize = 101;
const TEXTURES: usize = 16;
const INDICES: [u16; 6] = [0, 1, 2, 2, 1, 3];

fn quad(number: usize) -> [[f32; 4]; 4] {
    let [x, y] = [1, 2].map(|field| 1.9 * noise(4 * number + field) - 0.95);
    [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [1.0, 1.0]]
        .map(|[u, v]| [x + 0.016 * u, y + 0.016 * v, u, v])
}

pub fn changing(device: &Device, draws: usize) -> Result<Pair> {
    let sampler = device.new_sampler_state(&SamplerDescriptor::new())?;
    let mut textures = Vec::new();
    for number in 0..TEXTURES {
        let usage = wgpu::TextureUsages::TEXTURE_BINDING | wgpu::TextureUsages::COPY_DST;
        let texture = device.new_texture(&TextureDescriptor::new_2d(FORMAT, 2, 2).usage(usage))?;
        texture.write(&std::array::from_fn::<_, 16, _>(|byte| {
            (255.0 * noise(16 * number + byte)) as u8
        }))?;
        textures.push(texture);
    }

    let raw = Raw::new(device);
    let layout = wgpu::VertexBufferLayout {
        array_stride: 16,
        step_mode: wgpu::VertexStepMode::Vertex,
        attributes: &wgpu::vertex_attr_array![0 => Float32x2, 1 => Float32x2],
    };
    let pipeline = raw.pipeline(SOURCE, FUNCTIONS, None, &[Some(layout)]);
    let group = |texture: &tinplate::Texture| {
        let view = texture.wgpu_texture().create_view(&Default::default());
        let resources = [
            BindingResource::TextureView(&view),
            BindingResource::Sampler(sampler.wgpu_sampler()),
        ];
        raw.group(&pipeline.get_bind_group_layout(0), resources)
    };
    let groups: Vec<_> = textures.iter().map(group).collect();
    let mesh = |number| {
        let vertices = raw.buffer(BufferUsages::VERTEX, bytemuck::cast_slice(&quad(number)));
        (
            vertices,
            raw.buffer(BufferUsages::INDEX, bytemuck::cast_slice(&INDICES)),
        )
    };
    let meshes: Vec<_> = (0..MESHES).map(mesh).collect();
    let baseline = raw.pass(move |_, pass| {
        pass.set_pipeline(&pipeline);
        for number in 0..draws {
            let (vertices, indices) = &meshes[number % MESHES];
            pass.set_bind_group(0, &groups[number % TEXTURES], &[]);
            pass.set_vertex_buffer(0, vertices.slice(..));
            pass.set_index_buffer(indices.slice(..), wgpu::IndexFormat::Uint16);
            pass.draw_indexed(0..6, 0, 0..1);
        }
    })?;

    let descriptor = VertexDescriptor::new()
        .attribute(0, VertexFormat::Float2, 0, 0)
        .attribute(1, VertexFormat::Float2, 8, 0)
        .layout(0, BufferLayout::new(16));
    let pipeline = tinplate_pipeline(device, SOURCE, FUNCTIONS, &descriptor)?;
    let mesh = |number| {
        Ok((
            device.new_buffer_with_data(&quad(number))?,
            device.new_buffer_with_data(&INDICES)?,
        ))
    };
    let meshes = (0..MESHES).map(mesh).collect::<Result<Vec<_>>>()?;
    let ours = tinplate_pass(device, move |pass| {
        pass.set_render_pipeline_state(&pipeline);
        pass.set_fragment_sampler_state(1, &sampler);
        for number in 0..draws {
            let (vertices, indices) = &meshes[number % MESHES];
            pass.set_fragment_texture(0, &textures[number % TEXTURES]);
            pass.set_vertex_buffer(0, vertices, 0);
            pass.draw_indexed_primitives(PrimitiveType::Triangle, 6, IndexType::UInt16, indices, 0);
        }
    })?;
    Ok(Pair::same_result(ours, baseline))
}

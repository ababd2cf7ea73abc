//! The objects that sequences use, and what the model may know of them.

use std::ops::Range;

use anyhow::Result;
use tinplate::wgpu::TextureFormat;
use tinplate::{
    Buffer, BufferLayout, ComputePipelineState, Device, ImageLayout, RenderPipelineState,
    SamplerDescriptor, SamplerState, StepFunction, Texture, VertexDescriptor, VertexFormat,
};

use crate::cases::support::compute::{kernel, stage_in_kernel};
use crate::cases::support::draw::{RGBA8, descriptor, target};
use crate::harness::new_device;

/// The bytes in each of the two allocations. The model sees them end to end, then the target's pixel.
pub const HEAP: usize = 320;
pub const PIXEL: usize = 2 * HEAP;

/// Where each buffer is in the model's memory: two whole, then slices, one of them empty.
pub const BUFFERS: [Range<usize>; 5] = [0..HEAP, HEAP..PIXEL, 12..62, HEAP + 256..HEAP + 272, 8..8];

/// The indices of indexed draws.
pub const INDICES: [u16; 4] = [2, 0, 3, 1];

/// The one texel of [`Image::Plain`].
pub const TEXEL: u32 = 0x1122_3344;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Image {
    Plain,
    Target,
    Integers,
    Foreign,
}

/// An object of this device, by number, or one of another device.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Pick {
    Own(usize),
    Foreign,
}

const KERNELS: [&str; 2] = [
    "@group(0) @binding(0) var<storage, read_write> sink: array<u32>;
     @group(0) @binding(1) var<uniform> pair: vec2u;
     @group(0) @binding(2) var<storage> data: array<u32>;
     @compute @workgroup_size(1) fn main(@builtin(global_invocation_id) id: vec3u) {
         let count = arrayLength(&data);
         if id.x == 1u { sink[0] = sink[0] * 3u + pair.x + pair.y * 5u + data[count - 1u] + count; }
     }",
    "@group(0) @binding(0) var<storage, read_write> sink: array<u32>;
     @group(1) @binding(0) var image: texture_2d<f32>;
     @compute @workgroup_size(1)
     fn main(@builtin(global_invocation_id) id: vec3u, @location(0) value: u32) {
         if id.x == 1u { sink[0] = value + pack4x8unorm(textureLoad(image, vec2(0), 0)); }
     }",
];

const VERTEX: &str = "
    struct Point { @builtin(position) at: vec4f, @location(0) @interpolate(flat) value: u32 }
    @group(0) @binding(1) var<uniform> bias: u32;
    @vertex fn vertex(@location(0) value: u32) -> Point { return Point(vec4(0, 0, 0, 1), value + bias); }";

const FRAGMENTS: [&str; 2] = [
    "@group(0) @binding(0) var<uniform> mask: u32;
     @fragment fn fragment(point: Point) -> @location(0) vec4f { return unpack4x8unorm(point.value ^ mask); }",
    "@group(0) @binding(2) var<storage> masks: array<u32>;
     @group(1) @binding(0) var image: texture_2d<f32>;
     @group(2) @binding(0) var nearest: sampler;
     @fragment fn fragment(point: Point) -> @location(0) vec4f {
         let texel = pack4x8unorm(textureSample(image, nearest, vec2(0.5)));
         return unpack4x8unorm(point.value ^ masks[0] ^ texel);
     }",
];

/// The last of each array is the other device's.
pub struct Scene {
    pub device: Device,
    pub kernels: [ComputePipelineState; 3],
    pub renderers: [RenderPipelineState; 3],
    pub buffers: Vec<Buffer>,
    pub samplers: [SamplerState; 2],
    pub indices: Buffer,
    /// In the order of [`Image`].
    images: [Texture; 4],
    probe: Buffer,
}

impl Pick {
    pub fn among<T>(self, objects: &[T]) -> &T {
        match self {
            Self::Own(number) => &objects[number],
            Self::Foreign => &objects[objects.len() - 1],
        }
    }
}

fn one_word(index: u32, layout: BufferLayout) -> VertexDescriptor {
    let attribute = VertexDescriptor::new().attribute(0, VertexFormat::UInt, 0, index);
    attribute.layout(index, layout)
}

fn renderer(device: &Device, number: usize) -> Result<RenderPipelineState> {
    let layout = [BufferLayout::new(4), BufferLayout::dynamic()][number];
    let descriptor = descriptor(device, &format!("{VERTEX}{}", FRAGMENTS[number]), RGBA8)?;
    Ok(device.new_render_pipeline_state(&descriptor.vertex_descriptor(&one_word(0, layout)))?)
}

impl Scene {
    pub async fn new(device: Device) -> Result<Self> {
        let other = new_device(|options| options).await?;
        let heaps = [
            device.new_buffer(HEAP as u64)?,
            device.new_buffer(HEAP as u64)?,
        ];
        let mut buffers = Vec::new();
        for Range { start, end } in BUFFERS {
            let within = (start % HEAP) as u64;
            buffers.push(heaps[start / HEAP].slice(within..within + (end - start) as u64)?);
        }
        buffers.push(other.new_buffer(HEAP as u64)?);
        let images = [
            target(&device, RGBA8, 1, 1)?,
            target(&device, RGBA8, 1, 1)?,
            target(&device, TextureFormat::R32Uint, 1, 1)?,
            target(&other, RGBA8, 1, 1)?,
        ];
        images[0].write(&[TEXEL])?;
        let per_thread = one_word(2, BufferLayout::dynamic().step(StepFunction::GridX, 1));
        let sampler = |device: &Device| device.new_sampler_state(&SamplerDescriptor::new());
        Ok(Self {
            kernels: [
                kernel(&device, KERNELS[0])?,
                stage_in_kernel(&device, KERNELS[1], &per_thread)?,
                kernel(&other, KERNELS[0])?,
            ],
            renderers: [
                renderer(&device, 0)?,
                renderer(&device, 1)?,
                renderer(&other, 0)?,
            ],
            samplers: [sampler(&device)?, sampler(&other)?],
            indices: device.new_buffer_with_data(&INDICES)?,
            probe: device.new_buffer(PIXEL as u64 + 4)?,
            buffers,
            images,
            device,
        })
    }

    pub fn image(&self, image: Image) -> &Texture {
        &self.images[image as usize]
    }

    /// Sets everything that a sequence can change.
    pub fn store(&self, memory: &[u8]) -> Result<()> {
        self.buffers[0].write(0, &memory[..HEAP])?;
        self.buffers[1].write(0, &memory[HEAP..PIXEL])?;
        Ok(self.image(Image::Target).write(&memory[PIXEL..])?)
    }

    /// Reads it all back, by way of a commit of its own.
    pub async fn load(&self) -> Result<Vec<u8>> {
        let mut commands = self.device.new_command_queue().new_command_buffer();
        let mut blit = commands.new_blit_command_encoder();
        for (heap, at) in self.buffers.iter().zip([0, HEAP as u64]) {
            blit.copy_from_buffer(heap, 0, &self.probe, at, HEAP as u64);
        }
        let (target, layout) = (self.image(Image::Target), ImageLayout::new(PIXEL as u64));
        blit.copy_from_texture_to_buffer(
            target,
            target.region(0),
            &self.probe,
            layout.bytes_per_row(256),
        );
        commands.commit()?;
        Ok(self.probe.read_async().await?)
    }
}

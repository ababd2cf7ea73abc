//! Metal's binding model on [`wgpu`].
//!
//! Bind a buffer by index at any offset, move the offset or stride between draws, pass a few inline
//! bytes and describe packed vertices, with no bind groups and no 256-byte padding. Shaders are
//! WGSL, and are rewritten where WebGPU is stricter than Metal.
//!
//! ```
//! use tinplate::Device;
//!
//! let device = Device::system_default()?;
//! let library = device.new_library_with_source(
//!     "@group(0) @binding(0) var<storage, read_write> values: array<u32>;
//!      @group(0) @binding(1) var<uniform> factor: u32;
//!      @compute @workgroup_size(64)
//!      fn scale(@builtin(global_invocation_id) id: vec3u) { values[id.x] *= factor; }",
//! )?;
//! let pipeline = device.new_compute_pipeline_state_with_function(&library.get_function("scale")?)?;
//! let buffer = device.new_buffer_with_data(&[1u32, 2, 3, 4, 5])?;
//!
//! let mut commands = device.new_command_queue().new_command_buffer();
//! let mut encoder = commands.new_compute_command_encoder();
//! encoder.set_compute_pipeline_state(&pipeline);
//! encoder.set_buffer(0, &buffer, 4);
//! encoder.set_bytes(1, &[10u32]);
//! encoder.dispatch_threads(3, 64);
//! encoder.end_encoding();
//! commands.commit()?;
//!
//! assert_eq!(buffer.read::<u32>()?, [1, 20, 30, 40, 5]);
//! # Ok::<(), tinplate::Error>(())
//! ```
//!
//! Start from [`Device`]. Names are Metal's in snake case, and a search for a selector finds its
//! twin. Drawing needs the [`prelude`]. Every blocking call has an `_async` twin, and on wasm only
//! the twins exist.
//!
//! # Features
//!
//! `vulkan`, `metal`, `dx12`, `gles` and `webgpu` are wgpu's back ends, all on by default. `angle`,
//! `static-dxc` and `vulkan-portability` are forwarded to wgpu too. `testing` adds the module of
//! that name.

#![forbid(unsafe_code)]
#![cfg_attr(
    target_family = "wasm",
    allow(
        clippy::arc_with_non_send_sync,
        reason = "wgpu's types are `Send` only natively"
    )
)]

mod builtin;
mod device;
mod encode;
mod error;
mod lower;
mod pipeline;
mod plan;
mod record;
mod resource;
mod surface;
#[cfg(feature = "testing")]
pub mod testing;

pub use {naga, wgpu};

pub use device::{Device, DeviceOptions, GpuFamily, Stats};
pub use encode::{
    BlitCommandEncoder, ColorAttachment, CommandBuffer, CommandQueue, ComputeCommandEncoder,
    DepthAttachment, LoadAction, RenderBundle, RenderBundleDescriptor, RenderBundleEncoder,
    RenderCommandEncoder, RenderEncoder, RenderPassDescriptor, ScissorRect, StencilAttachment,
    StoreAction, Submission, Viewport,
};
pub use error::{Error, ErrorKind, Result};
pub use pipeline::{
    ComputePipelineDescriptor, ComputePipelineState, CullMode, DepthStencilDescriptor,
    DepthStencilState, Function, FunctionConstantValues, FunctionType, GeneratedShader, Library,
    PrimitiveType, RenderPipelineDescriptor, RenderPipelineState, StageInput, StencilDescriptor,
    Winding,
};
pub use resource::{
    Buffer, BufferDescriptor, ImageLayout, Region, SamplerDescriptor, SamplerState, Size, Texture,
    TextureDescriptor, TextureViewDescriptor,
};
pub use surface::{Drawable, Surface, SurfaceDescriptor};
pub use tinplate_shader::{Argument, ArgumentAccess, ArgumentKind, DataType, StructMember};
pub use tinplate_vertex::{
    BufferLayout, ComponentType, IndexType, MeshAttribute, MeshDescriptor, RelayoutSide,
    StepFunction, VertexAttribute, VertexDescriptor, VertexError, VertexFormat,
};

/// The traits, whose methods are not found until they are in scope: `use tinplate::prelude::*`.
pub mod prelude {
    pub use crate::RenderEncoder;
}

/// bytemuck's own cast panics on a type of no size.
#[inline]
fn bytes_of<T: bytemuck::NoUninit>(data: &[T]) -> &[u8] {
    bytemuck::try_cast_slice(data).unwrap_or_default()
}

/// The names of some flags, for an error.
fn names<F: bitflags::Flags>(flags: F) -> String {
    let names: Vec<_> = flags.iter_names().map(|(name, _)| name).collect();
    names.join(" | ")
}

//! Buffers, textures and samplers, and the host's reads and writes of them.

mod allocation;
mod buffer;
mod buffer_io;
mod opengl;
mod readback;
mod region;
mod sampler;
mod texture;
mod texture_descriptor;
mod texture_io;
mod texture_view;

pub(crate) use allocation::Allocation;
pub use buffer::{Buffer, BufferDescriptor};
pub use region::{ImageLayout, Region, Size};
pub(crate) use region::{Rows, TexelBlock};
pub use sampler::{SamplerDescriptor, SamplerState};
pub(crate) use texture::Subresources;
pub use texture::Texture;
pub use texture_descriptor::TextureDescriptor;
pub use texture_view::TextureViewDescriptor;

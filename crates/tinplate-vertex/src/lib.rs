//! Metal's vertex formats and descriptors, with packing and conversion on the CPU.
//!
//! Nothing here needs a GPU, so an asset tool can depend on this crate alone. The `tinplate` crate
//! re-exports all of it.
//!
//! - [`VertexFormat`] is how one attribute is stored. It encodes and decodes single values.
//! - [`VertexDescriptor`] tells a pipeline where each shader `@location` is in its buffers.
//! - [`MeshDescriptor`] describes a mesh by attribute name, works out offsets and strides, and
//!   [moves vertices](MeshDescriptor::relayout) from one layout to another.
//!
//! ```
//! use tinplate_vertex::{BufferLayout, MeshAttribute, MeshDescriptor, VertexFormat};
//!
//! let mut mesh = MeshDescriptor::new();
//! mesh.add_or_replace_attribute(MeshAttribute::new("position", VertexFormat::Float3, 0));
//! mesh.add_or_replace_attribute(MeshAttribute::new("uv", VertexFormat::Half2, 0));
//! mesh.set_packed_offsets();
//! mesh.set_packed_strides();
//!
//! let descriptor = mesh.to_vertex_descriptor();
//! assert_eq!(descriptor.attributes()[1].offset(), 12);
//! assert_eq!(descriptor.layout_at(0), Some(BufferLayout::new(16)));
//! ```

mod descriptor;
mod error;
mod format;
mod mesh;
mod relayout;

pub use descriptor::{BufferLayout, IndexType, StepFunction, VertexAttribute, VertexDescriptor};
pub use error::VertexError;
pub use format::{ComponentType, VertexFormat};
pub use mesh::{MeshAttribute, MeshDescriptor};
pub use relayout::RelayoutSide;

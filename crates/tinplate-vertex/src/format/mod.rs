//! Vertex formats, and their values on the CPU.

mod codec;
mod component;
mod float;
mod table;

use std::fmt;

pub use component::ComponentType;
pub use table::VertexFormat;

/// Where the components that a format does not store come from.
pub(crate) const FILL: [f64; 4] = [0.0, 0.0, 0.0, 1.0];

/// The size of the longest format.
pub(crate) const MAX_SIZE: usize = 16;

impl VertexFormat {
    /// The format's `MTLVertexFormat` value.
    #[doc(alias = "rawValue")]
    pub const fn raw(self) -> u32 {
        self as u32
    }

    /// The bytes that one value takes, from 1 to 16.
    pub const fn size(self) -> u32 {
        self.component_type().packing().bits(self.components()) / 8
    }
}

/// Writes the variant's name, such as `UChar4Normalized`.
impl fmt::Display for VertexFormat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self, f)
    }
}

//! One attribute of a mesh descriptor.

use crate::VertexFormat;
use crate::format::FILL;

/// A named attribute of a [`MeshDescriptor`](crate::MeshDescriptor).
///
/// ```
/// use tinplate_vertex::{MeshAttribute, VertexFormat};
///
/// let color = MeshAttribute::new("color", VertexFormat::UChar4Normalized, 0)
///     .with_offset(12)
///     .with_initial_value([1.0; 4]);
/// assert_eq!((color.name(), color.offset()), ("color", 12));
/// ```
#[doc(alias = "MDLVertexAttribute")]
#[derive(Clone, Debug, PartialEq)]
pub struct MeshAttribute {
    name: String,
    format: VertexFormat,
    pub(super) offset: u32,
    buffer_index: u32,
    initial_value: [f64; 4],
}

impl MeshAttribute {
    /// An attribute at offset 0 of the buffer at `buffer_index`, whose initial value is
    /// (0, 0, 0, 1).
    #[doc(alias = "initWithName:format:offset:bufferIndex:")]
    pub fn new(name: &str, format: VertexFormat, buffer_index: u32) -> Self {
        Self {
            name: name.to_owned(),
            format,
            offset: 0,
            buffer_index,
            initial_value: FILL,
        }
    }

    /// Places the attribute by hand. The offset needs no alignment, and may be greater than the
    /// stride, as it is when a buffer holds one block for each attribute.
    #[doc(alias = "setOffset:")]
    #[must_use]
    pub fn with_offset(mut self, offset: u32) -> Self {
        self.offset = offset;
        self
    }

    /// Sets the value that every vertex gets when a mesh without this attribute goes through
    /// [`MeshDescriptor::relayout`](crate::MeshDescriptor::relayout).
    #[doc(alias = "setInitializationValue:")]
    #[must_use]
    pub fn with_initial_value(mut self, value: [f64; 4]) -> Self {
        self.initial_value = value;
        self
    }

    /// The name, which is compared exactly, case included.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// How the attribute is stored.
    pub fn format(&self) -> VertexFormat {
        self.format
    }

    /// The bytes from the start of the buffer to the first vertex's value.
    pub fn offset(&self) -> u32 {
        self.offset
    }

    /// The index of the buffer that holds the attribute.
    #[doc(alias = "bufferIndex")]
    pub fn buffer_index(&self) -> u32 {
        self.buffer_index
    }

    /// The value that fills the attribute when a mesh has no data for it.
    #[doc(alias = "initializationValue")]
    pub fn initial_value(&self) -> [f64; 4] {
        self.initial_value
    }

    /// Where the first vertex's value ends. This can be past `u32::MAX`.
    pub(crate) fn end(&self) -> u64 {
        u64::from(self.offset) + u64::from(self.format.size())
    }
}

//! Everything that this crate can refuse.

use crate::relayout::BUFFER_TABLE_SIZE;
use crate::{RelayoutSide, StepFunction, VertexFormat};

/// Why a value could not be encoded, a descriptor converted, or a mesh laid out anew.
///
/// ```
/// use tinplate_vertex::{VertexError, VertexFormat};
///
/// let error = VertexFormat::Float3.encode([0.0; 4], &mut [0; 8]).unwrap_err();
/// assert!(matches!(error, VertexError::OutputTooShort { length: 8, .. }));
/// assert_eq!(error.to_string(), "Float3 takes 12 bytes, but the output has 8");
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[non_exhaustive]
pub enum VertexError {
    /// The slice to encode into is shorter than the format.
    #[error("{format} takes {} bytes, but the output has {length}", format.size())]
    #[non_exhaustive]
    OutputTooShort {
        /// The format being encoded.
        format: VertexFormat,
        /// The slice's length.
        length: usize,
    },

    /// A function's input has no mesh attribute of the same name.
    #[error(
        "the input {name:?} at location {location} matches no attribute of the mesh, which has {}",
        quoted_list(available)
    )]
    #[non_exhaustive]
    MissingAttribute {
        /// The input's name.
        name: String,
        /// The input's location.
        location: u32,
        /// The names of the mesh's attributes, in order.
        available: Vec<String>,
    },

    /// Two of a function's inputs were given the same location.
    #[error("the inputs {first:?} and {second:?} are both at location {location}")]
    #[non_exhaustive]
    DuplicateLocation {
        /// The location that they share.
        location: u32,
        /// The earlier input's name.
        first: String,
        /// The later input's name.
        second: String,
    },

    /// A vertex descriptor skips a location, which a mesh descriptor cannot do.
    #[error(
        "there is an attribute at location {location} but none at {missing}; \
         a mesh descriptor needs locations that count up from 0"
    )]
    #[non_exhaustive]
    LocationGap {
        /// The first location after the gap.
        location: u32,
        /// The first location that has no attribute.
        missing: u32,
    },

    /// A layout is dynamic, which a mesh descriptor cannot express.
    #[error("buffer {buffer_index} has a dynamic stride; a mesh descriptor needs a fixed one")]
    #[non_exhaustive]
    DynamicStride {
        /// The layout's buffer.
        buffer_index: u32,
    },

    /// A layout has a step that a mesh descriptor cannot express.
    #[error(
        "buffer {buffer_index} steps {function:?} at rate {rate}; \
         a mesh descriptor can only step PerVertex at rate 1"
    )]
    #[non_exhaustive]
    UnsupportedStep {
        /// The layout's buffer.
        buffer_index: u32,
        /// The layout's step function.
        function: StepFunction,
        /// The layout's step rate.
        rate: u32,
    },

    /// A vertex descriptor has an index buffer, which a mesh descriptor cannot express.
    #[error("buffer {buffer_index} is an index buffer; a mesh descriptor cannot have one")]
    #[non_exhaustive]
    UnsupportedIndexBuffer {
        /// The index buffer's place in the buffer table.
        buffer_index: u32,
    },

    /// There are more or fewer names than attributes.
    #[error("the number of names, {names}, must equal the number of attributes, {attributes}")]
    #[non_exhaustive]
    NameCountMismatch {
        /// How many names were given.
        names: usize,
        /// How many attributes the vertex descriptor has.
        attributes: usize,
    },

    /// One name was given for two attributes.
    #[error("the name {name:?} is given twice; each attribute of a mesh needs its own")]
    #[non_exhaustive]
    DuplicateName {
        /// The repeated name.
        name: String,
    },

    /// An attribute's buffer never had its stride set.
    #[error(
        "the {side} attribute {name:?} is in buffer {buffer_index}, which has no stride; \
         call set_packed_strides or set_stride"
    )]
    #[non_exhaustive]
    MissingStride {
        /// The mesh that has the attribute.
        side: RelayoutSide,
        /// The attribute's name.
        name: String,
        /// The attribute's buffer.
        buffer_index: u32,
    },

    /// An attribute's offset plus its size does not fit in a `u32`.
    #[error(
        "the {side} attribute {name:?} at offset {offset} ends past the limit of {}",
        u32::MAX
    )]
    #[non_exhaustive]
    OffsetOverflow {
        /// The mesh that has the attribute.
        side: RelayoutSide,
        /// The attribute's name.
        name: String,
        /// The attribute's offset.
        offset: u32,
    },

    /// An attribute's buffer index is past the end of the list of buffers.
    #[error(
        "the {side} attribute {name:?} is in buffer {buffer_index}, \
         but the list of {side} buffers has length {buffer_count}"
    )]
    #[non_exhaustive]
    MissingBuffer {
        /// The mesh that has the attribute.
        side: RelayoutSide,
        /// The attribute's name.
        name: String,
        /// The attribute's buffer.
        buffer_index: u32,
        /// How many buffers were given.
        buffer_count: usize,
    },

    /// A buffer ends before an attribute's last value does.
    #[error(
        "{side} buffer {buffer_index} has {length} bytes, \
         but {name:?} needs {needed} for a vertex count of {vertex_count}"
    )]
    #[non_exhaustive]
    BufferTooShort {
        /// The mesh that has the attribute.
        side: RelayoutSide,
        /// The attribute's name.
        name: String,
        /// The attribute's buffer.
        buffer_index: u32,
        /// How many vertices were asked for.
        vertex_count: u32,
        /// Where the attribute's last value ends.
        needed: u64,
        /// The buffer's length.
        length: u64,
    },

    /// A destination attribute is longer than its stride, so each vertex would overwrite the last.
    #[error(
        "the destination attribute {name:?} takes {} bytes as {format}, \
         but the stride of buffer {buffer_index} is only {stride}",
        format.size()
    )]
    #[non_exhaustive]
    OverlappingVertices {
        /// The attribute's name.
        name: String,
        /// The attribute's format.
        format: VertexFormat,
        /// The attribute's buffer.
        buffer_index: u32,
        /// That buffer's stride.
        stride: u32,
    },

    /// Two destination attributes would be written to the same bytes.
    #[error(
        "the destination attributes {first:?} and {second:?} overlap in buffer {buffer_index}; \
         move one, or call set_packed_offsets and then set_packed_strides"
    )]
    #[non_exhaustive]
    OverlappingAttributes {
        /// The earlier attribute's name.
        first: String,
        /// The later attribute's name.
        second: String,
        /// The buffer that they share.
        buffer_index: u32,
    },

    /// A new buffer would have an index that no buffer table has.
    #[error(
        "the destination attribute {name:?} is in buffer {buffer_index}, \
         but the last buffer index is {}",
        BUFFER_TABLE_SIZE - 1
    )]
    #[non_exhaustive]
    BufferIndexOutOfRange {
        /// The attribute's name.
        name: String,
        /// The attribute's buffer.
        buffer_index: u32,
    },

    /// A new buffer does not fit in memory.
    #[error("cannot allocate {length} bytes for destination buffer {buffer_index}")]
    #[non_exhaustive]
    BufferTooLarge {
        /// The buffer's index.
        buffer_index: u32,
        /// The length that it would have.
        length: u64,
    },
}

fn quoted_list(names: &[String]) -> String {
    if names.is_empty() {
        return "none".to_owned();
    }
    let quoted: Vec<_> = names.iter().map(|name| format!("{name:?}")).collect();
    quoted.join(", ")
}

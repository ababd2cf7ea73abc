//! Working out offsets and strides from the attributes' sizes.

use std::collections::BTreeMap;

use super::MeshDescriptor;

/// What WebGPU's vertex fetch and Metal ask of offsets and strides.
const FETCH_ALIGNMENT: u64 = 4;

impl MeshDescriptor {
    /// Places each buffer's attributes one after another from offset 0, in order, with no padding.
    #[doc(alias = "setPackedOffsets")]
    pub fn set_packed_offsets(&mut self) {
        self.pack_offsets(1);
    }

    /// Sets the stride of each buffer that has attributes to the end of the furthest one.
    ///
    /// Set the offsets first. A stride that would not fit in a `u32` becomes unset, so that using
    /// the descriptor is an error.
    #[doc(alias = "setPackedStrides")]
    pub fn set_packed_strides(&mut self) {
        self.pack_strides(1);
    }

    /// Like [`set_packed_offsets`](Self::set_packed_offsets), but starts each attribute on a
    /// multiple of 4 bytes.
    ///
    /// With [`set_aligned_strides`](Self::set_aligned_strides), this gives the alignment that
    /// fixed-function vertex fetch and Metal itself need.
    ///
    /// ```
    /// use tinplate_vertex::{MeshAttribute, MeshDescriptor, VertexFormat};
    ///
    /// let mut mesh = MeshDescriptor::new();
    /// mesh.add_or_replace_attribute(MeshAttribute::new("position", VertexFormat::Half3, 0));
    /// mesh.add_or_replace_attribute(MeshAttribute::new("material", VertexFormat::UChar, 0));
    /// mesh.set_aligned_offsets();
    /// mesh.set_aligned_strides();
    ///
    /// assert_eq!(mesh.attribute_named("material").unwrap().offset(), 8);
    /// assert_eq!(mesh.stride(0), 12);
    /// ```
    pub fn set_aligned_offsets(&mut self) {
        self.pack_offsets(FETCH_ALIGNMENT);
    }

    /// Like [`set_packed_strides`](Self::set_packed_strides), but rounds each stride up to a
    /// multiple of 4 bytes.
    pub fn set_aligned_strides(&mut self) {
        self.pack_strides(FETCH_ALIGNMENT);
    }

    fn pack_offsets(&mut self, alignment: u64) {
        let mut ends = BTreeMap::<u32, u64>::new();
        for attribute in &mut self.attributes {
            let end = ends.entry(attribute.buffer_index()).or_default();
            // An attribute at `u32::MAX` ends out of range, so it is refused when it is used.
            attribute.offset = u32::try_from(end.next_multiple_of(alignment)).unwrap_or(u32::MAX);
            *end = attribute.end();
        }
    }

    fn pack_strides(&mut self, alignment: u64) {
        let mut ends = BTreeMap::<u32, u64>::new();
        for attribute in &self.attributes {
            let end = ends.entry(attribute.buffer_index()).or_default();
            *end = attribute.end().max(*end);
        }
        for (buffer_index, end) in ends {
            match u32::try_from(end.next_multiple_of(alignment)) {
                Ok(stride) => self.strides.insert(buffer_index, stride),
                Err(_) => self.strides.remove(&buffer_index),
            };
        }
    }
}

//! Where one attribute's values lie in their buffer.

use std::ops::Range;

use super::RelayoutSide;
use crate::{MeshAttribute, MeshDescriptor, VertexError};

/// The values of one attribute, for every vertex.
///
/// Each number starts as a `u32`, so `end + count × stride` always fits in a `u64`.
#[derive(Clone, Copy)]
pub(super) struct Stream<'a> {
    pub(super) attribute: &'a MeshAttribute,
    side: RelayoutSide,
    stride: u32,
    count: u32,
}

impl<'a> Stream<'a> {
    pub(super) fn new(
        side: RelayoutSide,
        mesh: &MeshDescriptor,
        attribute: &'a MeshAttribute,
        count: u32,
    ) -> Result<Self, VertexError> {
        if attribute.end() > u64::from(u32::MAX) {
            return Err(VertexError::OffsetOverflow {
                side,
                name: attribute.name().to_owned(),
                offset: attribute.offset(),
            });
        }
        let Some(stride) = mesh.stride_if_set(attribute.buffer_index()) else {
            return Err(VertexError::MissingStride {
                side,
                name: attribute.name().to_owned(),
                buffer_index: attribute.buffer_index(),
            });
        };
        Ok(Self {
            attribute,
            side,
            stride,
            count,
        })
    }

    pub(super) fn buffer(&self) -> usize {
        self.attribute.buffer_index() as usize
    }

    /// The stream's buffer, if it is there and holds every value.
    pub(super) fn bytes_in<'b>(
        &self,
        buffers: &'b [impl AsRef<[u8]>],
    ) -> Result<&'b [u8], VertexError> {
        let Some(bytes) = buffers.get(self.buffer()).map(AsRef::as_ref) else {
            return Err(VertexError::MissingBuffer {
                side: self.side,
                name: self.attribute.name().to_owned(),
                buffer_index: self.attribute.buffer_index(),
                buffer_count: buffers.len(),
            });
        };
        if (bytes.len() as u64) < self.length() {
            return Err(VertexError::BufferTooShort {
                side: self.side,
                name: self.attribute.name().to_owned(),
                buffer_index: self.attribute.buffer_index(),
                vertex_count: self.count,
                needed: self.length(),
                length: bytes.len() as u64,
            });
        }
        Ok(bytes)
    }

    /// The length of a buffer that holds every value and a whole stride for each vertex.
    pub(super) fn padded_length(&self) -> u64 {
        self.length().max(self.shift(self.count))
    }

    /// Each vertex's bytes, within a buffer that is known to be long enough.
    pub(super) fn ranges(&self) -> impl Iterator<Item = Range<usize>> {
        let (offset, stride) = (self.attribute.offset() as usize, self.stride as usize);
        let size = self.attribute.format().size() as usize;
        (0..self.count as usize).map(move |vertex| {
            let start = offset + vertex * stride;
            start..start + size
        })
    }

    /// Checks that no value shares a byte with another of this stream or of `others`.
    pub(super) fn check_disjoint<'b>(
        &self,
        mut others: impl Iterator<Item = &'b Stream<'b>>,
    ) -> Result<(), VertexError> {
        if self.count > 1 && self.stride < self.attribute.format().size() {
            return Err(VertexError::OverlappingVertices {
                name: self.attribute.name().to_owned(),
                format: self.attribute.format(),
                buffer_index: self.attribute.buffer_index(),
                stride: self.stride,
            });
        }
        match others.find(|other| other.buffer() == self.buffer() && self.overlaps(other)) {
            Some(other) => Err(VertexError::OverlappingAttributes {
                first: other.attribute.name().to_owned(),
                second: self.attribute.name().to_owned(),
                buffer_index: self.attribute.buffer_index(),
            }),
            None => Ok(()),
        }
    }

    /// Whether two streams of one buffer share a byte. Comparing offsets is not enough, because
    /// blocks that are apart for a few vertices run into each other for many.
    fn overlaps(&self, other: &Stream<'_>) -> bool {
        let (low, high) = if self.attribute.offset() <= other.attribute.offset() {
            (self.attribute, other.attribute)
        } else {
            (other.attribute, self.attribute)
        };
        let Some(last) = self.count.checked_sub(1) else {
            return false;
        };
        // The stride is common, so if any two values meet, then `high`'s first value meets one of
        // the two values of `low` that start nearest to it.
        let gap = high.offset() - low.offset();
        let before = gap.checked_div(self.stride).unwrap_or(0).min(last);
        [before, last.min(before + 1)].into_iter().any(|vertex| {
            u64::from(low.offset()) + self.shift(vertex) < high.end()
                && u64::from(high.offset()) < low.end() + self.shift(vertex)
        })
    }

    /// Where the last value ends.
    fn length(&self) -> u64 {
        match self.count.checked_sub(1) {
            Some(last) => self.attribute.end() + self.shift(last),
            None => 0,
        }
    }

    fn shift(&self, vertices: u32) -> u64 {
        u64::from(vertices) * u64::from(self.stride)
    }
}

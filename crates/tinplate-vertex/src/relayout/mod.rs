//! Moving a mesh's vertices from one layout to another on the CPU.
//!
//! Both descriptors are first resolved into one [`Transfer`] for each destination attribute, and
//! checked against the buffers. Only then is anything written, so a refusal changes no byte and the
//! loops over the vertices cannot fail.

mod stream;
mod transfer;

use std::fmt;

use crate::{MeshDescriptor, VertexError};
use stream::Stream;
use transfer::Transfer;

/// The size of a stage's buffer table. It bounds the list of buffers that `relayout` returns.
pub(crate) const BUFFER_TABLE_SIZE: u32 = 31;

/// Which of the two meshes of a [re-layout](MeshDescriptor::relayout) an error is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum RelayoutSide {
    /// The mesh that is read.
    Source,
    /// The mesh that is written.
    Destination,
}

impl fmt::Display for RelayoutSide {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Source => "source",
            Self::Destination => "destination",
        })
    }
}

impl MeshDescriptor {
    /// Copies `vertex_count` vertices, stored in `buffers` as this descriptor says, into new
    /// buffers stored as `destination` says. This can interleave, split or quantise a mesh.
    ///
    /// Attributes are matched by name:
    ///
    /// | The attribute is | It is |
    /// | --- | --- |
    /// | in both, with one format | copied byte for byte |
    /// | in both, with two formats | [decoded](crate::VertexFormat::decode), then [encoded](crate::VertexFormat::encode) |
    /// | only in `destination` | filled with its [initial value](crate::MeshAttribute::initial_value) |
    /// | only in `self` | dropped, and neither read nor checked |
    ///
    /// `buffers` and the result are both indexed by buffer index. A new buffer is
    /// `vertex_count × stride` bytes long, or longer if an attribute ends beyond that. Its padding
    /// is zero, and a buffer that no attribute uses is empty.
    ///
    /// The time taken is linear in `vertex_count`, and the number of allocations does not depend
    /// on it.
    ///
    /// # Errors
    ///
    /// - [`VertexError::MissingStride`] if an attribute's buffer never had its stride set.
    /// - [`VertexError::MissingBuffer`] or [`VertexError::BufferTooShort`] unless `buffers` holds
    ///   every byte to be read. The last vertex needs no padding after it.
    /// - [`VertexError::OverlappingVertices`] or [`VertexError::OverlappingAttributes`] if a byte
    ///   would be written twice. Source attributes may overlap.
    /// - [`VertexError::OffsetOverflow`], [`VertexError::BufferIndexOutOfRange`] or
    ///   [`VertexError::BufferTooLarge`] if a number is too great.
    ///
    /// ```
    /// use tinplate_vertex::{MeshAttribute, MeshDescriptor, VertexFormat};
    ///
    /// fn packed(attributes: &[(&str, VertexFormat)]) -> MeshDescriptor {
    ///     let mut mesh = MeshDescriptor::new();
    ///     for &(name, format) in attributes {
    ///         mesh.add_or_replace_attribute(MeshAttribute::new(name, format, 0));
    ///     }
    ///     mesh.set_packed_offsets();
    ///     mesh.set_packed_strides();
    ///     mesh
    /// }
    ///
    /// // Quantise the coordinates of two vertices, and make room for a colour.
    /// let wide = packed(&[("uv", VertexFormat::Float2)]);
    /// let small = packed(&[
    ///     ("uv", VertexFormat::UChar2Normalized),
    ///     ("color", VertexFormat::UChar4Normalized),
    /// ]);
    /// let uvs = [0.0_f32, 1.0, 0.2, 0.4].map(f32::to_le_bytes).concat();
    ///
    /// let buffers = wide.relayout(&[uvs], 2, &small)?;
    /// assert_eq!(buffers, [[0, 255, 0, 0, 0, 255, 51, 102, 0, 0, 0, 255]]);
    /// # Ok::<(), tinplate_vertex::VertexError>(())
    /// ```
    #[doc(alias = "setVertexDescriptor:")]
    pub fn relayout(
        &self,
        buffers: &[impl AsRef<[u8]>],
        vertex_count: u32,
        destination: &MeshDescriptor,
    ) -> Result<Vec<Vec<u8>>, VertexError> {
        let transfers = self.plan(buffers, vertex_count, destination)?;
        let mut outputs = allocate(&transfers)?;
        for transfer in &transfers {
            transfer.run(&mut outputs[transfer.to.buffer()]);
        }
        Ok(outputs)
    }

    /// Like [`relayout`](Self::relayout), but writes into `outputs`, indexed by buffer index.
    ///
    /// Only the attributes' own bytes are written; padding keeps what it held. After an error,
    /// nothing has been written.
    ///
    /// # Errors
    ///
    /// Those of `relayout`, except that any buffer index within `outputs` is allowed. A missing or
    /// short output is refused as a missing or short source is.
    ///
    /// ```
    /// use tinplate_vertex::{MeshAttribute, MeshDescriptor, VertexFormat};
    ///
    /// let mut tight = MeshDescriptor::new();
    /// tight.add_or_replace_attribute(MeshAttribute::new("bone", VertexFormat::UChar, 0));
    /// tight.set_packed_strides();
    /// let mut spread = tight.clone();
    /// spread.set_stride(0, 2);
    ///
    /// let mut output = [9; 5];
    /// tight.relayout_into(&[[1, 2, 3]], 3, &spread, &mut [&mut output])?;
    /// assert_eq!(output, [1, 9, 2, 9, 3]);
    /// # Ok::<(), tinplate_vertex::VertexError>(())
    /// ```
    pub fn relayout_into(
        &self,
        buffers: &[impl AsRef<[u8]>],
        vertex_count: u32,
        destination: &MeshDescriptor,
        outputs: &mut [impl AsMut<[u8]>],
    ) -> Result<(), VertexError> {
        let transfers = self.plan(buffers, vertex_count, destination)?;
        let mut outputs: Vec<_> = outputs.iter_mut().map(AsMut::as_mut).collect();
        for transfer in &transfers {
            transfer.to.bytes_in(&outputs)?;
        }
        for transfer in &transfers {
            transfer.run(outputs[transfer.to.buffer()]);
        }
        Ok(())
    }

    fn plan<'a>(
        &'a self,
        buffers: &'a [impl AsRef<[u8]>],
        vertex_count: u32,
        destination: &'a MeshDescriptor,
    ) -> Result<Vec<Transfer<'a>>, VertexError> {
        let mut transfers = Vec::<Transfer<'a>>::new();
        for attribute in destination.attributes() {
            let side = RelayoutSide::Destination;
            let to = Stream::new(side, destination, attribute, vertex_count)?;
            to.check_disjoint(transfers.iter().map(|earlier| &earlier.to))?;
            let from = match self.attribute_named(attribute.name()) {
                Some(source) => {
                    let stream = Stream::new(RelayoutSide::Source, self, source, vertex_count)?;
                    Some((stream, stream.bytes_in(buffers)?))
                }
                None => None,
            };
            transfers.push(Transfer { from, to });
        }
        Ok(transfers)
    }
}

/// Zeroed buffers that are long enough for every transfer.
fn allocate(transfers: &[Transfer<'_>]) -> Result<Vec<Vec<u8>>, VertexError> {
    let mut lengths = Vec::new();
    for Transfer { to, .. } in transfers {
        if to.attribute.buffer_index() >= BUFFER_TABLE_SIZE {
            return Err(VertexError::BufferIndexOutOfRange {
                name: to.attribute.name().to_owned(),
                buffer_index: to.attribute.buffer_index(),
            });
        }
        lengths.resize(lengths.len().max(to.buffer() + 1), 0);
        lengths[to.buffer()] = to.padded_length().max(lengths[to.buffer()]);
    }
    let buffers = lengths.into_iter().zip(0..).map(|(length, buffer_index)| {
        zeroed(length).ok_or(VertexError::BufferTooLarge {
            buffer_index,
            length,
        })
    });
    buffers.collect()
}

/// `vec![0; length]` would end the process when a wrong stride asks for too much.
fn zeroed(length: u64) -> Option<Vec<u8>> {
    let length = usize::try_from(length).ok()?;
    let mut bytes = Vec::new();
    bytes.try_reserve_exact(length).ok()?;
    bytes.resize(length, 0);
    Some(bytes)
}

//! Finds where an accessor's elements lie.

use anyhow::{Context, Result, bail, ensure};
use gltf::json::accessor::{ComponentType as Stored, Type};
use gltf::json::buffer::View;
use gltf::json::{Accessor, Index};
use tinplate::{ComponentType, VertexFormat};

use super::{Loader, find, valid};

/// Elements in one of the model's buffers. All of them are known to lie inside it.
#[derive(Clone, Copy)]
pub struct Stream {
    /// Which buffer.
    pub buffer: usize,
    /// Where the first element starts.
    pub offset: u64,
    /// The bytes from one to the next.
    pub stride: u32,
    /// How each is stored.
    pub format: VertexFormat,
    /// How many there are.
    pub count: u32,
}

impl Stream {
    fn element(self, buffers: &[Vec<u8>], index: u32) -> &[u8] {
        let start = self.offset as usize + index as usize * self.stride as usize;
        &buffers[self.buffer][start..][..self.format.size() as usize]
    }

    pub(super) fn values(self, buffers: &[Vec<u8>]) -> impl Iterator<Item = [f64; 4]> {
        (0..self.count).filter_map(move |index| self.format.decode(self.element(buffers, index)))
    }

    /// The elements of a stream of unsigned scalars.
    pub(super) fn integers(self, buffers: &[Vec<u8>]) -> impl Iterator<Item = u32> {
        let bytes = move |index| self.element(buffers, index).iter().rev();
        (0..self.count)
            .map(move |index| bytes(index).fold(0, |sum, &byte| sum << 8 | u32::from(byte)))
    }
}

impl Loader<'_> {
    pub(super) fn accessor(&mut self, index: Index<Accessor>) -> Result<Stream> {
        let accessor = find(&self.root.accessors, index, "accessor")?;
        self.locate(accessor)
            .with_context(|| format!("accessor {index}"))
    }

    /// The bytes of a buffer view.
    pub(super) fn view(&self, index: Index<View>) -> Result<&[u8]> {
        let view = find(&self.root.buffer_views, index, "buffer view")?;
        find(&self.root.buffers, view.buffer, "buffer")?;
        let buffer = &self.model.buffers[view.buffer.value()];
        let start = view.byte_offset.unwrap_or_default().0;
        let (end, length) = (start.saturating_add(view.byte_length.0), buffer.len());
        ensure!(
            end <= length as u64,
            "buffer view {index} ends at byte {end}, and buffer {} has {length}",
            view.buffer
        );
        Ok(&buffer[start as usize..end as usize])
    }

    /// Adds tightly packed elements to the model.
    pub(super) fn add_stream(&mut self, format: VertexFormat, bytes: Vec<u8>) -> Result<Stream> {
        Ok(Stream {
            count: bytes.len() as u32 / format.size(),
            buffer: self.add_buffer(bytes)?,
            offset: 0,
            stride: format.size(),
            format,
        })
    }

    fn locate(&mut self, accessor: &Accessor) -> Result<Stream> {
        let stored = valid(accessor.component_type, "componentType")?.0;
        let format = format(stored, accessor.normalized, valid(accessor.type_, "type")?)?;
        let (offset, count) = (accessor.byte_offset.unwrap_or_default().0, accessor.count.0);
        let base = accessor
            .buffer_view
            .map(|view| self.within(view, offset, format, count))
            .transpose()?;
        self.work.spend(count)?;
        if let (Some(base), None) = (base, &accessor.sparse) {
            return Ok(base);
        }

        // The GPU has no form for a sparse accessor, so it is written out.
        let size = format.size() as usize;
        self.memory.spend(count * size as u64)?;
        let mut bytes = vec![0; count as usize * size];
        if let Some(base) = base {
            for (index, element) in (0..).zip(bytes.chunks_mut(size)) {
                element.copy_from_slice(base.element(&self.model.buffers, index));
            }
        }
        if let Some(sparse) = &accessor.sparse {
            let (indices, values, changed) = (&sparse.indices, &sparse.values, sparse.count.0);
            ensure!(
                changed <= count,
                "it has {changed} sparse values for {count} elements"
            );
            let index_format = match valid(indices.component_type, "sparse componentType")?.0 {
                stored @ (Stored::U8 | Stored::U16 | Stored::U32) => {
                    self::format(stored, false, Type::Scalar)?
                }
                stored => bail!("its sparse indices are {stored:?}, and must be unsigned"),
            };
            let indices = self.within(
                indices.buffer_view,
                indices.byte_offset.0,
                index_format,
                changed,
            )?;
            let values = self.within(values.buffer_view, values.byte_offset.0, format, changed)?;
            for (from, to) in (0..).zip(indices.integers(&self.model.buffers)) {
                let element = bytes.chunks_mut(size).nth(to as usize);
                element
                    .with_context(|| format!("its sparse index {to} is past its {count} elements"))?
                    .copy_from_slice(values.element(&self.model.buffers, from));
            }
        }
        self.add_stream(format, bytes)
    }

    fn within(
        &self,
        index: Index<View>,
        offset: u64,
        format: VertexFormat,
        count: u64,
    ) -> Result<Stream> {
        let length = self.view(index)?.len() as u128;
        let view = &self.root.buffer_views[index.value()];
        let size = format.size() as usize;
        let stride = view.byte_stride.map_or(size, |stride| stride.0);
        ensure!(
            (size..=252).contains(&stride),
            "buffer view {index} has a byteStride of {stride}, and it must be from {size} to 252"
        );
        ensure!(count > 0, "its count is 0");
        let end = u128::from(offset) + u128::from(count - 1) * stride as u128 + size as u128;
        ensure!(
            end <= length,
            "its {count} elements end at byte {end}, and buffer view {index} has {length}"
        );
        Ok(Stream {
            buffer: view.buffer.value(),
            offset: view.byte_offset.unwrap_or_default().0 + offset,
            stride: stride as u32,
            format,
            count: count as u32,
        })
    }
}

fn format(stored: Stored, normalized: bool, shape: Type) -> Result<VertexFormat> {
    let component = match (stored, normalized) {
        (Stored::I8, false) => ComponentType::Int8,
        (Stored::I8, true) => ComponentType::SNorm8,
        (Stored::U8, false) => ComponentType::UInt8,
        (Stored::U8, true) => ComponentType::UNorm8,
        (Stored::I16, false) => ComponentType::Int16,
        (Stored::I16, true) => ComponentType::SNorm16,
        (Stored::U16, false) => ComponentType::UInt16,
        (Stored::U16, true) => ComponentType::UNorm16,
        (Stored::U32, false) => ComponentType::UInt32,
        (Stored::F32, false) => ComponentType::Float32,
        (Stored::U32 | Stored::F32, true) => bail!("{stored:?} components cannot be normalized"),
    };
    let components = match shape {
        Type::Mat2 | Type::Mat3 | Type::Mat4 => 0,
        vector => vector.multiplicity() as u32,
    };
    let fits = |format: &VertexFormat| {
        (format.component_type(), format.components()) == (component, components)
    };
    VertexFormat::ALL
        .iter()
        .copied()
        .find(fits)
        .with_context(|| format!("a vertex cannot hold a {shape:?}"))
}

//! Turns a glTF primitive into the streams and indices of one draw.

use std::ops::RangeInclusive;

use anyhow::{Context, Result, bail, ensure};
use glam::Vec3;
use gltf::json::mesh::{self, Mode, Semantic};
use gltf::json::validation::Checked;
use tinplate::{ComponentType, IndexType, PrimitiveType, VertexFormat};

use super::{Loader, Material, Stream, valid};

/// What one draw needs.
pub struct Primitive {
    /// The positions, normals, texture coordinates and colours.
    pub streams: [Option<Stream>; 4],
    /// The indices, each known to name a vertex.
    pub indices: Option<(IndexType, Stream)>,
    /// How many indices to draw, or vertices if there are none.
    pub count: u32,
    /// What they make.
    pub kind: PrimitiveType,
    /// How it looks.
    pub material: Material,
    /// The least and greatest coordinates.
    pub(super) bounds: [Vec3; 2],
}

impl Loader<'_> {
    pub(super) fn primitive(&mut self, primitive: &mesh::Primitive) -> Result<Primitive> {
        if primitive.targets.is_some() {
            self.leave_out("morph targets");
        }
        let mut material = self.material(primitive.material)?;
        let positions = self.attribute(primitive, Semantic::Positions, 3..=3)?;
        let positions = positions.context("it has no POSITION")?;
        let streams = [
            Some(positions),
            self.attribute(primitive, Semantic::Normals, 3..=3)?,
            self.attribute(primitive, Semantic::TexCoords(material.uv_set), 2..=2)?,
            self.attribute(primitive, Semantic::Colors(0), 3..=4)?,
        ];
        let vertices = positions.count;
        if let Some(other) = streams
            .iter()
            .flatten()
            .find(|other| other.count < vertices)
        {
            bail!(
                "it has {vertices} positions, but only {} of another attribute",
                other.count
            );
        }

        let mode = valid(primitive.mode, "mode")?;
        let kind = match mode {
            Mode::Points => PrimitiveType::Point,
            Mode::Lines => PrimitiveType::Line,
            Mode::LineStrip | Mode::LineLoop => PrimitiveType::LineStrip,
            Mode::Triangles | Mode::TriangleFan => PrimitiveType::Triangle,
            Mode::TriangleStrip => PrimitiveType::TriangleStrip,
        };
        if streams[1].is_none()
            && !matches!(kind, PrimitiveType::Triangle | PrimitiveType::TriangleStrip)
        {
            material.factors.lighting = 0.0;
        }
        let stored = primitive
            .indices
            .map(|index| self.accessor(index))
            .transpose()?;
        let indices = self.indices(stored, vertices, mode)?;
        Ok(Primitive {
            count: indices.map_or(vertices, |(_, indices)| indices.count),
            bounds: self.bounds(positions)?,
            streams,
            indices,
            kind,
            material,
        })
    }

    fn attribute(
        &mut self,
        primitive: &mesh::Primitive,
        semantic: Semantic,
        components: RangeInclusive<u32>,
    ) -> Result<Option<Stream>> {
        let name = semantic.to_string();
        let Some(&index) = primitive.attributes.get(&Checked::Valid(semantic)) else {
            return Ok(None);
        };
        let stream = self.accessor(index).with_context(|| name.clone())?;
        let format = stream.format;
        ensure!(
            components.contains(&format.components())
                && format.component_type() != ComponentType::UInt32,
            "{name} cannot be {format}, as accessor {index} is"
        );
        Ok(Some(stream))
    }

    /// Keeps the stored indices unless they have 8 bits, or make a loop or a fan.
    fn indices(
        &mut self,
        stored: Option<Stream>,
        vertices: u32,
        mode: Mode,
    ) -> Result<Option<(IndexType, Stream)>> {
        let is_drawable = !matches!(mode, Mode::LineLoop | Mode::TriangleFan);
        match stored {
            None if is_drawable => return Ok(None),
            None => {}
            Some(stream) => {
                if let Some(kind) = self
                    .check_indices(stream, vertices)?
                    .filter(|_| is_drawable)
                {
                    return Ok(Some((kind, stream)));
                }
            }
        }

        let count = stored.map_or(vertices, |stream| stream.count);
        ensure!(
            mode != Mode::TriangleFan || count >= 3,
            "its fan has only {count} vertices"
        );
        self.memory.spend(u64::from(count) * 16)?;
        let mut list: Vec<u32> = match stored {
            Some(stream) => stream.integers(&self.model.buffers).collect(),
            None => (0..vertices).collect(),
        };
        match mode {
            Mode::LineLoop => list.extend(list.first().copied()),
            Mode::TriangleFan => {
                list = list[1..]
                    .windows(2)
                    .flat_map(|edge| [edge[0], edge[1], list[0]])
                    .collect();
            }
            _ => {}
        }
        let stream = self.add_stream(VertexFormat::UInt, bytemuck::cast_slice(&list).to_vec())?;
        Ok(Some((IndexType::UInt32, stream)))
    }

    /// Returns their type, if the GPU has it.
    fn check_indices(&self, stream: Stream, vertices: u32) -> Result<Option<IndexType>> {
        let kind = match stream.format {
            VertexFormat::UChar => None,
            VertexFormat::UShort => Some(IndexType::UInt16),
            VertexFormat::UInt => Some(IndexType::UInt32),
            other => bail!("its indices are {other}, and must be unsigned scalars"),
        };
        let size = stream.format.size();
        ensure!(
            stream.stride == size && stream.offset.is_multiple_of(size.into()),
            "its indices must be tightly packed, and start on a multiple of {size} bytes"
        );
        if let Some(index) = stream
            .integers(&self.model.buffers)
            .find(|&index| index >= vertices)
        {
            bail!("it has the index {index}, but only {vertices} vertices");
        }
        Ok(kind)
    }

    /// Measured, as an accessor's own `min` and `max` can be missing or wrong.
    fn bounds(&self, positions: Stream) -> Result<[Vec3; 2]> {
        let [mut least, mut greatest] = [Vec3::INFINITY, Vec3::NEG_INFINITY];
        for (vertex, [x, y, z, _]) in positions.values(&self.model.buffers).enumerate() {
            let position = Vec3::new(x as f32, y as f32, z as f32);
            ensure!(
                position.is_finite(),
                "vertex {vertex} is at {position}, which is not finite"
            );
            [least, greatest] = [least.min(position), greatest.max(position)];
        }
        Ok([least, greatest])
    }
}

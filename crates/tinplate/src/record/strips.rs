//! Indexed strips on OpenGL, where wgpu leaves restarting off and the largest index is a vertex.
//!
//! The host cannot know whether the indices hold one. So before the pass a kernel turns a copy of
//! them into a list, which is drawn in the strip's place.

use wgpu::BufferUsages;

use super::{DrawCall, DrawRecorder, Indices, RenderOp, Vertices};
use crate::device::Id;
use crate::error::{ensure, error};
use crate::lower::Transfer;
use crate::{IndexType, PrimitiveType, Result};

/// The kernel's threads share the indices, and Mesa ends a thread after 65,535 turns of its loops.
const MOST_INDICES: u32 = 1 << 21;
const HEADER_BYTES: u64 = 20;

/// What makes a list from the indices in a buffer.
pub(crate) struct Unrolling {
    pub source: Id,
    pub transfers: [Transfer; 2],
}

impl DrawRecorder<'_> {
    /// The draw to record for `draw`, which nearly always is itself.
    #[inline(always)]
    pub(super) fn restartable(&mut self, draw: DrawCall) -> Result<DrawCall> {
        match draw.primitive {
            PrimitiveType::LineStrip => self.as_list(draw, 2, PrimitiveType::Line),
            PrimitiveType::TriangleStrip => self.as_list(draw, 3, PrimitiveType::Triangle),
            _ => Ok(draw),
        }
    }

    fn as_list(&mut self, draw: DrawCall, corners: u32, list: PrimitiveType) -> Result<DrawCall> {
        let is_opengl = self.recording.device.capabilities().is_opengl();
        let Some(indices) = draw.indices.filter(|_| is_opengl) else {
            return Ok(draw);
        };
        // The same strip again keeps its list, so that the two draws can still be merged.
        if let Some((strip, unrolled)) = self.state.unrolled
            && strip == draw
            && !self.list.writes
        {
            return Ok(unrolled);
        }
        let mut vertices = draw.vertices;
        let Vertices::Direct { first, count, .. } = &mut vertices else {
            return Err(error!(
                Unsupported,
                "OpenGL cannot restart an indirect strip; draw it directly, or as a list"
            ));
        };
        if *count < corners {
            return Ok(draw);
        }
        let indices = self.unroll(indices, *first, *count, corners)?;
        (*first, *count) = (0, (*count + 1 - corners) * corners);
        let unrolled = DrawCall {
            primitive: list,
            indices: Some(indices),
            vertices,
        };
        self.state.unrolled = Some((draw, unrolled));
        Ok(unrolled)
    }

    fn unroll(
        &mut self,
        indices: Indices,
        first: u32,
        count: u32,
        corners: u32,
    ) -> Result<Indices> {
        ensure!(
            count <= MOST_INDICES,
            LimitExceeded,
            "the strip has {count} indices, and on OpenGL may have {MOST_INDICES}; draw it in parts"
        );
        let (device, source) = (
            &self.recording.device,
            &self.recording.buffers[indices.buffer],
        );
        source.require(BufferUsages::COPY_SRC, "the indices of a strip on OpenGL")?;
        let size = indices.index_type.size();
        let start = indices.start + u64::from(first) * u64::from(size);
        let words = start & !3..(start + u64::from(count * size)).next_multiple_of(4);
        let copied = words.end - words.start;
        let list = HEADER_BYTES + copied..HEADER_BYTES + copied + u64::from(4 * count * corners);

        let block = device.new_buffer(list.end)?;
        let first_bit = 8 * (start - words.start) as u32;
        block.write(0, &[count, corners, 8 * size, first_bit, copied as u32 / 4])?;
        let (pipeline, layout) = device.0.builtins.unroll(device)?;
        let group = device.guard(|| {
            Ok(device.0.raw.create_bind_group(&wgpu::BindGroupDescriptor {
                label: None,
                layout: &layout.raw,
                entries: &[wgpu::BindGroupEntry {
                    binding: 0,
                    resource: block.wgpu_buffer().as_entire_binding(),
                }],
            }))
        })?;
        let copy = Transfer::Buffers {
            source: source.raw.clone(),
            range: words,
            destination: block.wgpu_buffer().clone(),
            offset: HEADER_BYTES,
        };
        self.list.push(RenderOp::Unroll(Box::new(Unrolling {
            source: source.id(),
            transfers: [copy, Transfer::Patch(pipeline, group, 0)],
        })));
        Ok(Indices {
            buffer: self.recording.buffer(&block)?,
            index_type: IndexType::UInt32,
            start: list.start,
            end: list.end,
        })
    }
}

//! Gives an indexed indirect draw its index buffer offset, where the driver would ignore that.
//!
//! The indices are bound from the start of their buffer instead. The draw takes a copy of its
//! arguments, in which a kernel has first added the offset to the first index.

use super::Lowering;
use super::steps::{Entry, Group, Patch, Step};
use crate::Result;
use crate::builtin::REBASE_BYTES;
use crate::record::{BufferAt, DrawCall, Indices, Place, Source, Vertices};

const ARGUMENT_BYTES: u64 = 20;

/// A draw that needs this.
#[derive(Clone, Copy)]
pub(super) struct Rebase {
    indices: Indices,
    pub arguments: BufferAt,
}

impl Lowering<'_> {
    #[inline]
    pub(super) fn needs_rebase(&self, draw: &DrawCall) -> Option<Rebase> {
        let (Vertices::Indirect(arguments), Some(indices)) = (draw.vertices, draw.indices) else {
            return None;
        };
        let ignored = self
            .recording
            .device
            .capabilities()
            .ignores_indirect_index_offset;
        (ignored && indices.start != 0).then_some(Rebase { indices, arguments })
    }

    /// Has the arguments copied and moved before the current section, and draws from them.
    pub(super) fn draw_rebased(&mut self, Rebase { indices, arguments }: Rebase) -> Result<()> {
        let device = &self.recording.device;
        self.recording.buffers[arguments.buffer].require(
            wgpu::BufferUsages::COPY_SRC,
            "the indirect arguments of a draw whose indices are at an offset, on this driver",
        )?;
        let (pipeline, layout) = device.0.builtins.rebase(device)?;
        let skipped = indices.start / u64::from(indices.index_type.size());
        let place = self.write_rebase_block(u32::try_from(skipped).unwrap_or(u32::MAX));
        self.snapshot(arguments, ARGUMENT_BYTES, place);

        let entry = Entry::Buffer {
            source: Source::Arena(place.chunk),
            offset: 0,
            end: REBASE_BYTES,
        };
        self.section.patches.push(Patch {
            pipeline,
            group: Group::add(&mut self.tables.groups, &layout, [entry].into_iter()),
            offset: place.offset,
        });

        self.set_indices(Indices {
            start: 0,
            ..indices
        });
        self.work.draws_issued += 1;
        self.push(Step::DrawRebased(place));
        Ok(())
    }

    fn write_rebase_block(&mut self, skipped: u32) -> Place {
        let alignment = self.recording.device.capabilities().alignment();
        self.arena
            .reserve(alignment as usize + REBASE_BYTES as usize);
        let place = self.arena.skip_to_multiple(alignment);
        let words = [0, 0, 0, 0, 0, skipped];
        self.arena.append(bytemuck::bytes_of(&words));
        place
    }
}

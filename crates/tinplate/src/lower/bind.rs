//! Sets the bind groups and vertex buffers of one command, leaving out what wgpu already has.

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Lowering;
use super::fit::{Run, exact_size};
use super::parameters::Command;
use super::steps::{Entry, Group, Step};
use crate::ArgumentKind;
use crate::device::{GroupLayout, Id};
use crate::pipeline::{Supply, Variant};
use crate::plan::Window;
use crate::record::{Indices, Place, Source, Span};

#[derive(Default)]
pub(super) struct Sent {
    pub pipeline: Option<u32>,
    /// The first group, and its run of dynamic offsets.
    buffers: Option<(u32, Range<u32>)>,
    /// The second group.
    images: Option<u32>,
    /// The chunk of the arena that was current when the first group was set.
    chunk: u32,
    vertex_buffers: SmallVec<[Option<(Source, Span)>; 4]>,
    pub indices: Option<Indices>,
}

/// The numbers of the groups that the steps have asked for so far.
#[derive(Default)]
pub(super) struct Groups {
    buffers: FxHashMap<(Id, SmallVec<[Entry; 4]>), u32>,
    /// The layout and group that each run of images last had, by the run's start.
    images: Vec<Option<(Id, u32)>>,
    /// The same for runs that are equal, as those of different pipelines can be.
    equal_images: FxHashMap<(Id, SmallVec<[u32; 4]>), u32>,
}

impl Lowering<'_> {
    /// `run` is one command. Returns where its first stage's parameters are, if it has any.
    #[inline(always)]
    pub(super) fn bind(
        &mut self,
        variant: &Variant,
        run: Run,
        windows: &[Window],
        command: &Command,
    ) -> Option<Place> {
        if let Some(layout) = &variant.groups[1] {
            self.bind_images(layout, run);
        }
        for (slot, &input) in variant.fetched.iter().enumerate() {
            let (source, span) = (run.origins[input].source, run.spans[input]);
            let sent = &mut self.sent.vertex_buffers;
            if sent.len() <= slot {
                sent.resize(slot + 1, None);
            }
            if sent[slot].replace((source, span)) != Some((source, span)) {
                self.push(Step::VertexBuffer {
                    slot: slot as u32,
                    source,
                    span,
                });
            }
        }

        let layout = variant.groups[0].as_ref()?;
        let chunk = self.arena.reserve(variant.upload_bytes);
        let (first_offset, mut first_block) = (self.tables.offsets.len(), None);
        for &supply in &variant.supplies {
            let offset = match supply {
                Supply::Dynamic { input, copied, .. } => {
                    let (source, span) = (run.origins[input].source, run.spans[input]);
                    if is_relocated(copied, source) {
                        self.relocate(input, source, span).offset
                    } else {
                        span.offset as u32
                    }
                }
                Supply::Block(stage) => {
                    let place =
                        self.write_block(stage, &variant.blocks[stage], run, windows, command);
                    first_block.get_or_insert(place);
                    place.offset
                }
                Supply::Span(_) | Supply::Window(_) | Supply::Records => continue,
            };
            self.tables.offsets.push(offset);
        }
        let group = match self.sent.buffers {
            Some((group, _)) if command.follows && self.sent.chunk == chunk => group,
            _ => {
                let entry = |&supply| {
                    entry(
                        supply,
                        variant,
                        run,
                        windows,
                        (chunk, command.records_chunk),
                    )
                };
                self.buffer_group(layout, variant.supplies.iter().map(entry))
            }
        };
        self.sent.chunk = chunk;
        self.set_buffer_group(group, first_offset);
        first_block
    }

    #[inline(never)]
    pub(super) fn buffer_group(
        &mut self,
        layout: &Arc<GroupLayout>,
        entries: impl Iterator<Item = Entry> + Clone,
    ) -> u32 {
        let groups = &mut self.tables.groups;
        if let Some((sent, _)) = self.sent.buffers
            && groups[sent as usize].layout.id == layout.id
            && groups[sent as usize]
                .entries
                .iter()
                .copied()
                .eq(entries.clone())
        {
            return sent;
        }
        let known = self
            .groups
            .buffers
            .entry((layout.id, entries.clone().collect()));
        *known.or_insert_with(|| Group::add(groups, layout, entries))
    }

    /// Sets the first group, with the offsets that the tables have from `first_offset` on.
    #[inline(always)]
    pub(super) fn set_buffer_group(&mut self, group: u32, first_offset: usize) {
        let all = &mut self.tables.offsets;
        if let Some((sent, old)) = &self.sent.buffers
            && *sent == group
            && all[old.start as usize..]
                .iter()
                .zip(&all[first_offset..])
                .all(|(old, new)| old == new)
        {
            all.truncate(first_offset);
            return;
        }
        let offsets = first_offset as u32..all.len() as u32;
        self.sent.buffers = Some((group, offsets.clone()));
        self.push(Step::Group {
            slot: 0,
            group,
            offsets,
        });
    }

    #[inline(always)]
    fn bind_images(&mut self, layout: &Arc<GroupLayout>, run: Run) {
        let group = match self.groups.images.get(run.state.images as usize) {
            Some(&Some((id, group))) if id == layout.id => group,
            _ => self.image_group(layout, run),
        };
        if self.sent.images.replace(group) != Some(group) {
            self.push(Step::Group {
                slot: 1,
                group,
                offsets: 0..0,
            });
        }
    }

    fn image_group(&mut self, layout: &Arc<GroupLayout>, run: Run) -> u32 {
        let (slots, start) = (&run.signature.images, run.state.images as usize);
        let numbers = &self.recording.images[start..][..slots.len()];
        let entries = slots
            .iter()
            .zip(numbers)
            .map(|(slot, &number)| match slot.argument.kind() {
                ArgumentKind::Sampler => Entry::Sampler(number),
                ArgumentKind::StorageTexture => Entry::StorageTexture(number),
                _ => Entry::Texture(number),
            });
        let known = self
            .groups
            .equal_images
            .entry((layout.id, SmallVec::from_slice(numbers)));
        let group = *known.or_insert_with(|| Group::add(&mut self.tables.groups, layout, entries));
        self.groups.images.resize(self.recording.images.len(), None);
        self.groups.images[start] = Some((layout.id, group));
        group
    }
}

#[inline]
fn is_relocated(copied: bool, source: Source) -> bool {
    copied || matches!(source, Source::Arena(_))
}

/// The bind group entry of a supply, given the arena's current chunk and that of the records.
#[inline]
fn entry(
    supply: Supply,
    variant: &Variant,
    run: Run,
    windows: &[Window],
    (chunk, records): (u32, u32),
) -> Entry {
    let (source, offset, end) = match supply {
        Supply::Span(input) => {
            let (origin, span) = (run.origins[input], run.spans[input]);
            let size = exact_size(&run.signature.inputs[input], origin, span);
            (origin.source, span.offset, span.offset + size)
        }
        Supply::Dynamic {
            input,
            size,
            copied,
        } => match run.origins[input].source {
            source if is_relocated(copied, source) => (Source::Arena(chunk), 0, size),
            source => (source, 0, size),
        },
        Supply::Window(input) => (
            run.origins[input].source,
            windows[input].start,
            windows[input].end,
        ),
        Supply::Block(stage) => (Source::Arena(chunk), 0, variant.blocks[stage].bytes.into()),
        Supply::Records => (Source::Arena(records), 0, u64::MAX),
    };
    Entry::Buffer {
        source,
        offset,
        end,
    }
}

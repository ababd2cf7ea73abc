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
    /// Each group's number, and its run of dynamic offsets.
    groups: [Option<(u32, Range<u32>)>; 2],
    /// The layout and the run of images that the second group was made from.
    images: Option<(Id, u32)>,
    vertex_buffers: SmallVec<[Option<(Source, Span)>; 4]>,
    pub indices: Option<Indices>,
}

/// The numbers of the groups that the steps have asked for so far.
#[derive(Default)]
pub(super) struct Groups {
    buffers: FxHashMap<(Id, SmallVec<[Entry; 4]>), u32>,
    images: FxHashMap<(Id, SmallVec<[u32; 4]>), u32>,
}

impl Lowering<'_> {
    /// `run` is one command. Returns where its first stage's parameters are, if it has any.
    #[inline]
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
        let arena = Source::Arena(self.arena.reserve(variant.upload_bytes));
        let (mut entries, mut offsets) =
            (SmallVec::<[Entry; 8]>::new(), SmallVec::<[u32; 8]>::new());
        let mut first_block = None;
        for &supply in &variant.supplies {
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
                } => {
                    let (source, span) = (run.origins[input].source, run.spans[input]);
                    if copied || matches!(source, Source::Arena(_)) {
                        offsets.push(self.relocate(input, source, span).offset);
                        (arena, 0, size)
                    } else {
                        offsets.push(span.offset as u32);
                        (source, 0, size)
                    }
                }
                Supply::Window(input) => (
                    run.origins[input].source,
                    windows[input].start,
                    windows[input].end,
                ),
                Supply::Block(stage) => {
                    let block = &variant.blocks[stage];
                    let place = self.write_block(stage, block, run, windows, command);
                    first_block.get_or_insert(place);
                    offsets.push(place.offset);
                    (arena, 0, block.bytes.into())
                }
                Supply::Records => (Source::Arena(command.records_chunk), 0, u64::MAX),
            };
            entries.push(Entry::Buffer {
                source,
                offset,
                end,
            });
        }
        self.bind_buffers(layout, &entries, &offsets);
        first_block
    }

    #[inline]
    pub(super) fn bind_buffers(
        &mut self,
        layout: &Arc<GroupLayout>,
        entries: &[Entry],
        offsets: &[u32],
    ) {
        let tables = &mut self.tables;
        let sent = self.sent.groups[0].as_ref().filter(|(group, _)| {
            let group = &tables.groups[*group as usize];
            group.layout.id == layout.id && group.entries[..] == *entries
        });
        let group = match sent {
            Some((_, run))
                if tables.offsets[run.start as usize..run.end as usize]
                    .iter()
                    .eq(offsets) =>
            {
                return;
            }
            Some(&(group, _)) => group,
            None => *self
                .groups
                .buffers
                .entry((layout.id, entries.into()))
                .or_insert_with(|| {
                    tables.groups.push(Group {
                        layout: layout.clone(),
                        entries: entries.into(),
                    });
                    tables.groups.len() as u32 - 1
                }),
        };
        let start = tables.offsets.len() as u32;
        tables.offsets.extend(offsets.iter().copied());
        let offsets = start..tables.offsets.len() as u32;
        self.sent.groups[0] = Some((group, offsets.clone()));
        self.push(Step::Group {
            slot: 0,
            group,
            offsets,
        });
    }

    #[inline]
    fn bind_images(&mut self, layout: &Arc<GroupLayout>, run: Run) {
        let key = Some((layout.id, run.state.images));
        if std::mem::replace(&mut self.sent.images, key) == key {
            return;
        }
        let slots = &run.signature.images;
        let numbers = &self.recording.images[run.state.images as usize..][..slots.len()];
        let group =
            *self
                .groups
                .images
                .entry((layout.id, SmallVec::from_slice(numbers)))
                .or_insert_with(|| {
                    let entries = slots.iter().zip(numbers).map(|(slot, &number)| {
                        match slot.argument.kind() {
                            ArgumentKind::Sampler => Entry::Sampler(number),
                            ArgumentKind::StorageTexture => Entry::StorageTexture(number),
                            _ => Entry::Texture(number),
                        }
                    });
                    self.tables.groups.push(Group {
                        layout: layout.clone(),
                        entries: entries.collect(),
                    });
                    self.tables.groups.len() as u32 - 1
                });
        if self.sent.groups[1].replace((group, 0..0)) != Some((group, 0..0)) {
            self.push(Step::Group {
                slot: 1,
                group,
                offsets: 0..0,
            });
        }
    }
}

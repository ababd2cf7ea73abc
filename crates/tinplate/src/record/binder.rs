//! Checks the tables against the pipeline at each draw or dispatch, and records what it will read.

use std::hash::Hasher;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHasher};
use wgpu::BufferUsages;

use super::table::{Changes, Slot, Table};
use super::{Origin, Recording, Source, Span, State, images, strict};
use crate::error::{ensure, error};
use crate::pipeline::{InputSlot, Pipeline, Role, Signature};
use crate::resource::Subresources;
use crate::{ArgumentKind, Error, FunctionType, Result};

/// The tables and the pipeline of one encoder.
pub(crate) struct Binder {
    /// The compute or vertex table, and the fragment table.
    pub tables: [Table; 2],
    pipeline: Option<u32>,
    /// The state of the last command.
    state: Option<State>,
    /// Runs of [`Recording::images`] that have passed their checks, with their pipeline, by hash.
    checked_images: FxHashMap<u64, (u32, u32)>,
}

impl Binder {
    pub fn new(first_stage: FunctionType) -> Self {
        Self {
            tables: [first_stage, FunctionType::Fragment].map(Table::new),
            pipeline: None,
            state: None,
            checked_images: FxHashMap::default(),
        }
    }

    #[inline]
    pub fn set_pipeline(
        &mut self,
        recording: &mut Recording,
        pipeline: &Arc<Pipeline>,
    ) -> Result<()> {
        if self
            .pipeline
            .is_none_or(|number| recording.pipelines[number].id != pipeline.id)
        {
            recording.device.check_owner(pipeline.owner, pipeline)?;
            self.pipeline = Some(recording.pipelines.number(pipeline.id, pipeline));
            self.tables[0].changes = Changes::all();
        }
        Ok(())
    }

    /// The state for a command. It is the last command's, unless more than offsets has changed.
    #[inline]
    pub fn state(
        &mut self,
        recording: &mut Recording,
        attachments: &[Subresources],
    ) -> Result<State> {
        match self.state {
            Some(state) if (self.tables[0].changes | self.tables[1].changes).is_empty() => {
                Ok(state)
            }
            _ => self.new_state(recording, attachments),
        }
    }

    fn new_state(
        &mut self,
        recording: &mut Recording,
        attachments: &[Subresources],
    ) -> Result<State> {
        let pipeline = self.pipeline.ok_or_else(|| {
            error!(
                NoPipeline,
                "no pipeline state is set on this encoder; set one before drawing or dispatching"
            )
        })?;
        let changes = self.tables[0].changes | self.tables[1].changes;
        let last = self.state.filter(|state| state.pipeline == pipeline);
        let mut state = last.unwrap_or(State {
            pipeline,
            ..State::default()
        });
        if changes.contains(Changes::ORIGINS) {
            let start = recording.origins.len();
            let signature = &recording.pipelines[pipeline].signature;
            for input in &signature.inputs {
                let origin = self.origin(recording, signature, input)?;
                recording.origins.push(origin);
            }
            state.origins = keep_if_new(
                &mut recording.origins,
                start,
                last.map(|state| state.origins),
            );
        }
        if changes.contains(Changes::IMAGES) {
            state.images = self.images(recording, pipeline, attachments)?;
        }
        // Strict mode has rules on offsets, so it takes this path for every command.
        let strict = recording.device.0.options.strict.is_some();
        self.tables[0].changes = if strict {
            Changes::ORIGINS
        } else {
            Changes::empty()
        };
        self.tables[1].changes = Changes::empty();
        self.state = Some(state);
        Ok(state)
    }

    /// Where the run of the pipeline's textures and samplers starts. A scene keeps coming back to
    /// the same few, so each run is checked and stored once.
    #[inline]
    fn images(
        &mut self,
        recording: &mut Recording,
        pipeline: u32,
        attachments: &[Subresources],
    ) -> Result<u32> {
        let slots = &recording.pipelines[pipeline].signature.images;
        let bound = slots.iter().map(|slot| {
            let table = &self.tables[slot.stage];
            match slot.argument.kind() {
                ArgumentKind::Sampler => table.samplers[slot.index],
                _ => table.textures[slot.index],
            }
        });
        let mut hasher = FxHasher::default();
        hasher.write_u32(pipeline);
        bound
            .clone()
            .for_each(|number| hasher.write_u32(number.unwrap_or(u32::MAX)));
        if let Some(&(other, start)) = self.checked_images.get(&hasher.finish())
            && other == pipeline
            && bound
                .zip(&recording.images[start as usize..])
                .all(|(new, &old)| new == Some(old))
        {
            return Ok(start);
        }
        let start = recording.images.len() as u32;
        images::record(recording, pipeline, &self.tables, attachments)?;
        self.checked_images
            .insert(hasher.finish(), (pipeline, start));
        Ok(start)
    }

    #[inline]
    fn slot(&self, input: &InputSlot) -> Result<&Slot> {
        let slot = self.tables[input.stage].buffers[input.index].as_ref();
        slot.ok_or_else(|| {
            error!(
                EmptySlot,
                "{input} is empty; bind a buffer or bytes at index {}", input.index
            )
        })
    }

    /// Checks all that an offset cannot change.
    #[inline]
    fn origin(
        &self,
        recording: &Recording,
        signature: &Signature,
        input: &InputSlot,
    ) -> Result<Origin> {
        let slot = self.slot(input)?;
        let (usage, stride) = match &input.role {
            Role::Argument(buffer) => {
                let usage = if input.is_uniform() {
                    BufferUsages::UNIFORM
                } else {
                    BufferUsages::STORAGE
                };
                (usage, buffer.runtime_stride.unwrap_or(0))
            }
            Role::Stream(stream) if signature.draws() => {
                (BufferUsages::VERTEX, stream.stride(slot.stride))
            }
            Role::Stream(stream) => (BufferUsages::STORAGE, stream.stride(slot.stride)),
            Role::Indices(index_type) => (BufferUsages::STORAGE, index_type.size()),
        };
        check_stride(signature, input, slot.stride)?;
        match slot.source {
            Source::Buffer(number) => recording.buffers[number].require(usage, input)?,
            Source::Arena(_) => {
                ensure!(
                    !input.writes(),
                    ReadOnly,
                    "{input} is read_write, but holds inline bytes, which are read-only; bind a \
                     buffer, or declare it `read`"
                );
            }
        }
        if let Some(family) = recording.device.0.options.strict {
            strict::check_binding(family, input, slot)?;
        }
        Ok(Origin {
            source: slot.source,
            stride,
        })
    }

    /// Checks and appends the span of each input. `needed` gives the bytes that the command reads of
    /// one, from the slot's stride.
    #[inline(always)]
    pub fn push_spans(
        &self,
        recording: &mut Recording,
        state: State,
        needed: impl Fn(&InputSlot, Option<u32>) -> u64,
    ) -> Result<()> {
        for input in &recording.pipelines[state.pipeline].signature.inputs {
            let slot = self.slot(input)?;
            let (length, needed) = (slot.end - slot.offset, needed(input, slot.stride));
            if length < needed || length > input.max_length || slot.offset & input.offset_mask != 0
            {
                return Err(bad_span(recording, input, slot, needed));
            }
            recording.spans.push(Span {
                offset: slot.offset,
                end: if input.open_ended {
                    slot.end
                } else {
                    slot.offset + input.min_length
                },
            });
        }
        Ok(())
    }
}

/// Drops the run from `start` on if it repeats the one at `previous`. Returns where it now starts.
#[inline]
fn keep_if_new(items: &mut Vec<Origin>, start: usize, previous: Option<u32>) -> u32 {
    let (old, new) = items.split_at(start);
    match previous {
        Some(previous)
            if old[previous as usize..]
                .iter()
                .zip(new)
                .all(|(old, new)| old == new) =>
        {
            items.truncate(start);
            previous
        }
        _ => start as u32,
    }
}

#[inline]
fn check_stride(signature: &Signature, input: &InputSlot, given: Option<u32>) -> Result<()> {
    let same_slot = |other: &InputSlot| (other.stage, other.index) == (input.stage, input.index);
    let problem = match (input.stream().map(|stream| stream.layout.stride()), given) {
        (Some(None), None) => "has a dynamic layout, but was bound without a stride; use a setter that ends in `_with_stride`".to_owned(),
        (Some(Some(fixed)), Some(given)) => format!(
            "was bound with the stride {given}, but its layout fixes the stride at {fixed}; bind it \
             without one, or use BufferLayout::dynamic"
        ),
        (None, Some(given)) if !signature.inputs.iter().any(|other| same_slot(other) && other.stream().is_some()) => {
            format!("was bound with the stride {given}, but is not a stream; bind it without a stride")
        }
        _ => return Ok(()),
    };
    Err(error!(StrideMismatch, "{input} {problem}"))
}

#[cold]
fn bad_span(recording: &Recording, input: &InputSlot, slot: &Slot, needed: u64) -> Error {
    let (contents, offset, length) = (
        recording.describe(slot.source),
        slot.offset - slot.start,
        slot.end - slot.offset,
    );
    if slot.offset & input.offset_mask != 0 {
        return error!(
            Misaligned,
            "{input} has the offset {offset} into {contents}; use a multiple of {}",
            input.offset_mask + 1
        );
    }
    if length < needed {
        return error!(
            ShortBinding,
            "{input} needs {needed} bytes, but there are {length} in {contents} from offset \
             {offset}; bind more bytes, or a lower offset"
        );
    }
    error!(
        SpanTooLong,
        "{input} runs for {length} bytes, from offset {offset} to the end of {contents}, and the \
         device's max_storage_buffer_binding_size is {}; bind a part of it, with Buffer::slice",
        input.max_length
    )
}

//! Writes what a variant reads from the arena: parameter blocks, records, and copies of uniforms.

use smallvec::SmallVec;
use tinplate_shader::Parameter;

use super::Lowering;
use super::fit::Run;
use super::steps::Snapshot;
use crate::pipeline::{Block, Word};
use crate::plan::Window;
use crate::record::{BufferAt, Origin, Place, Source, Span, StageInRegion};

/// The values of a command that are not in its bindings.
#[derive(Default)]
pub(super) struct Command {
    pub base_instance: u32,
    pub group_origin: [u32; 3],
    pub group_count: [u32; 3],
    pub thread_count: [u32; 3],
    pub region: StageInRegion,
    /// A parameter that only the GPU knows: the first word to overwrite, its source and its bytes.
    pub indirect: Option<(Parameter, BufferAt, u64)>,
    pub records_chunk: u32,
    /// Whether the command before was the previous one of the same run, with the same variant.
    pub follows: bool,
}

/// The latest uploads, which the next command can often use again.
#[derive(Default)]
pub(super) struct Uploads {
    /// By input.
    relocated: SmallVec<[Option<(Source, Span, Place)>; 4]>,
    /// By stage.
    blocks: [(Vec<u32>, Option<Place>); 2],
    words: Vec<u32>,
}

impl Word {
    #[inline]
    fn value(
        self,
        origins: &[Origin],
        spans: &[Span],
        windows: &[Window],
        command: &Command,
    ) -> u32 {
        match self {
            Self::Base { input, unit } => {
                divide((spans[input].offset - windows[input].start) as u32, unit)
            }
            Self::EmbeddedBase { input, at, unit } => (at + spans[input].offset as u32 % 4) / unit,
            Self::Last { input, min_length } => match origins[input].stride {
                0 => 0,
                stride => divide(
                    (spans[input].end - spans[input].offset) as u32 - min_length,
                    stride,
                ),
            },
            Self::Stride { input } => origins[input].stride,
            Self::Command(parameter) => match parameter {
                Parameter::Instance | Parameter::BaseInstance => command.base_instance,
                Parameter::GroupOrigin(axis) => command.group_origin[axis],
                Parameter::GroupCount(axis) => command.group_count[axis],
                Parameter::ThreadCount(axis) => command.thread_count[axis],
                Parameter::RegionOrigin(axis) => command.region.origin[axis],
                Parameter::RegionLast(axis) => command.region.size[axis] - 1,
                _ => 0,
            },
        }
    }
}

#[inline]
fn divide(bytes: u32, unit: u32) -> u32 {
    if unit.is_power_of_two() {
        bytes >> unit.trailing_zeros()
    } else {
        bytes / unit
    }
}

impl Lowering<'_> {
    /// Puts a copy of a span at an aligned place in the arena's current chunk.
    pub(super) fn relocate(&mut self, input: usize, source: Source, span: Span) -> Place {
        let (chunk, known) = (self.arena.end().chunk, &mut self.uploads.relocated);
        if known.len() <= input {
            known.resize(input + 1, None);
        }
        // A buffer's contents may have changed since, but inline bytes never do.
        if let Some((Source::Arena(old), old_span, place)) = known[input]
            && (Source::Arena(old), old_span, place.chunk) == (source, span, chunk)
        {
            return place;
        }
        let place = self
            .arena
            .skip_to_multiple(self.recording.device.capabilities().alignment());
        known[input] = Some((source, span, place));
        self.append_copy(source, span);
        place
    }

    /// Appends the whole words that a span touches. The GPU fills them in, if they are a buffer's.
    #[inline]
    fn append_copy(&mut self, source: Source, span: Span) {
        let to = self.arena.end();
        match source {
            Source::Arena(chunk) => self
                .arena
                .repeat(chunk, span.offset as usize..span.end as usize),
            Source::Buffer(buffer) => {
                let offset = span.offset & !3;
                let bytes = span.end.next_multiple_of(4) - offset;
                self.arena.skip_to(to.offset + bytes as u32);
                self.snapshot(BufferAt { buffer, offset }, bytes, to);
            }
        }
    }

    pub(super) fn snapshot(&mut self, from: BufferAt, bytes: u64, to: Place) {
        self.work.snapshots += 1;
        self.section.snapshots.push(Snapshot { from, bytes, to });
    }

    #[inline]
    pub(super) fn write_block(
        &mut self,
        stage: usize,
        block: &Block,
        run: Run,
        windows: &[Window],
        command: &Command,
    ) -> Place {
        let Uploads { words, blocks, .. } = &mut self.uploads;
        words.clear();
        words.extend(
            block
                .words
                .iter()
                .map(|word| word.value(run.origins, run.spans, windows, command)),
        );
        let from_gpu = command.indirect.and_then(|(parameter, from, bytes)| {
            let word = block
                .words
                .iter()
                .position(|word| matches!(word, Word::Command(other) if *other == parameter))?;
            Some((4 * word as u32, from, bytes))
        });
        let (last_words, last_place) = &mut blocks[stage];
        let reusable = block.embedded.is_empty() && from_gpu.is_none();
        if let Some(place) = *last_place
            && reusable
            && place.chunk == self.arena.end().chunk
            && words.iter().eq(last_words.iter())
        {
            return place;
        }
        let place = self
            .arena
            .skip_to_multiple(self.recording.device.capabilities().alignment());
        self.arena.append(bytemuck::cast_slice(words));
        std::mem::swap(words, last_words);
        *last_place = reusable.then_some(place);
        for &(input, at) in &block.embedded {
            self.arena.skip_to(place.offset + at);
            let (source, mut span) = (run.origins[input].source, run.spans[input]);
            span.offset &= !3;
            self.append_copy(source, span);
        }
        self.arena
            .zeros((place.offset + block.bytes - self.arena.end().offset) as usize);
        if let Some((at, from, bytes)) = from_gpu {
            self.snapshot(
                from,
                bytes,
                Place {
                    offset: place.offset + at,
                    ..place
                },
            );
        }
        place
    }

    /// Writes a record for each instance of each draw. Returns their chunk and the first's number.
    pub(super) fn write_records(
        &mut self,
        words: &[Word],
        run: Run,
        windows: &[Window],
        instances: std::ops::Range<u32>,
    ) -> (u32, u32) {
        let record_bytes = 4 * words.len();
        if record_bytes == 0 {
            return (0, 0);
        }
        let draw_bytes = record_bytes * instances.len();
        self.arena.reserve(draw_bytes * run.count + record_bytes);
        let place = self.arena.align(record_bytes as u32);
        let (records, inputs) = (self.arena.zeros(draw_bytes * run.count), run.origins.len());
        let mut command = Command::default();
        // A word at a time, so that the inner loop knows which kind it is.
        for (repeat, instance) in instances.enumerate() {
            command.base_instance = instance;
            for (position, word) in words.iter().enumerate() {
                let at = repeat * record_bytes + 4 * position;
                for (draw, bytes) in records.chunks_exact_mut(draw_bytes).enumerate() {
                    let value =
                        word.value(run.origins, &run.spans[draw * inputs..], windows, &command);
                    bytes[at..at + 4].copy_from_slice(&value.to_le_bytes());
                }
            }
        }
        (place.chunk, place.offset / record_bytes as u32)
    }
}

//! Random command streams, as data that any device can play.

use std::ops::Range;

use fastrand::Rng;
use tinplate::{IndexType, PrimitiveType, ScissorRect};

/// The side of the picture, in pixels.
pub const SIDE: u32 = 48;
/// The floats in the buffer that every binding reads, and in each set of inline bytes.
pub const POOL_FLOATS: u32 = 2048;
pub const INLINE_FLOATS: u32 = 96;
/// The most that a draw reads from the start of a binding.
const READ_FLOATS: u32 = 64;
pub const INDICES: u32 = 64;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Slot {
    Vertex(u32),
    Fragment(u32),
}

/// Two functions of `scene.wgsl`, with the encoder state that wgpu compiles into a pipeline.
pub struct Program {
    pub functions: [&'static str; 2],
    pub slots: &'static [Slot],
    pub primitive: PrimitiveType,
    pub index_type: IndexType,
}

pub const PROGRAMS: [Program; 5] = {
    use Slot::{Fragment, Vertex};
    [
        Program {
            functions: ["numbered", "painted"],
            slots: &[Vertex(0), Fragment(0)],
            primitive: PrimitiveType::Triangle,
            index_type: IndexType::UInt16,
        },
        Program {
            functions: ["listed", "looked_up"],
            slots: &[Vertex(1), Fragment(1)],
            primitive: PrimitiveType::Triangle,
            index_type: IndexType::UInt32,
        },
        Program {
            functions: ["streamed", "shaded"],
            slots: &[Vertex(4), Vertex(5), Vertex(6), Vertex(7)],
            primitive: PrimitiveType::TriangleStrip,
            index_type: IndexType::UInt16,
        },
        Program {
            functions: ["placed", "textured"],
            slots: &[Vertex(0), Vertex(4), Fragment(0)],
            primitive: PrimitiveType::TriangleStrip,
            index_type: IndexType::UInt32,
        },
        Program {
            functions: ["numbered", "shaded"],
            slots: &[Vertex(0)],
            primitive: PrimitiveType::LineStrip,
            index_type: IndexType::UInt16,
        },
    ]
};

/// What a slot is given. Positions count floats.
#[derive(Clone, Copy, Debug)]
pub enum Binding {
    Buffer(u32),
    /// A copy of the pool from here on.
    Bytes(u32),
    Offset(u32),
}

/// Draws that differ only in their bindings.
#[derive(Debug)]
pub struct Run {
    pub program: usize,
    /// With the base vertex, if these are indices.
    pub vertices: (Range<u32>, Option<i32>),
    pub instances: Range<u32>,
    /// What is bound before each draw.
    pub draws: Vec<Vec<(Slot, Binding)>>,
}

/// Runs under one state of the pass.
#[derive(Debug)]
pub struct Section {
    pub stencil_reference: u32,
    pub blend_color: [f64; 4],
    pub scissor: ScissorRect,
    pub recorder: Recorder,
    pub runs: Vec<Run>,
}

#[derive(Clone, Copy, Debug)]
pub enum Recorder {
    Pass,
    Bundle,
}

/// How a slot changes from one draw of a run to the next.
#[derive(Clone, Copy)]
enum Habit {
    StaysInBuffer,
    StaysInBytes,
    MovesInBuffer,
    MovesInBytes,
    NewBytes,
}

impl Habit {
    fn binding(self, rng: &mut Rng, draw: u32) -> Option<Binding> {
        let anywhere = rng.u32(..=POOL_FLOATS - INLINE_FLOATS);
        Some(match (self, draw) {
            (Self::StaysInBuffer | Self::MovesInBuffer, 0) => Binding::Buffer(anywhere),
            (_, 0) | (Self::NewBytes, _) => Binding::Bytes(anywhere),
            (Self::MovesInBuffer, _) if rng.bool() => Binding::Buffer(anywhere),
            (Self::MovesInBuffer, _) => Binding::Offset(anywhere),
            (Self::MovesInBytes, _) => Binding::Offset(rng.u32(..=INLINE_FLOATS - READ_FLOATS)),
            (Self::StaysInBuffer | Self::StaysInBytes, _) => return None,
        })
    }
}

impl Run {
    fn random(rng: &mut Rng, program: usize, draws: u32) -> Self {
        use Habit::*;
        let mut habit = |&slot| {
            let habits = [
                StaysInBuffer,
                StaysInBytes,
                MovesInBuffer,
                MovesInBuffer,
                MovesInBytes,
                NewBytes,
            ];
            (slot, habits[rng.u32(..6) as usize])
        };
        let habits = Vec::from_iter(PROGRAMS[program].slots.iter().map(&mut habit));
        let bindings = |draw| {
            let binding = |&(slot, habit): &(Slot, Habit)| Some((slot, habit.binding(rng, draw)?));
            habits.iter().filter_map(binding).collect()
        };
        let draws = (0..draws).map(bindings).collect();
        let (count, base_vertex) = (rng.u32(3..9), rng.bool().then(|| rng.i32(-2..4)));
        let first = rng.u32(
            ..if base_vertex.is_some() {
                INDICES - count
            } else {
                5
            },
        );
        let base_instance = rng.u32(..2) * rng.u32(..6);
        Self {
            program,
            vertices: (first..first + count, base_vertex),
            instances: base_instance..base_instance + rng.u32(1..4),
            draws,
        }
    }
}

/// A run of at least this many draws is sure to be worth merging.
pub const LONG: u32 = 12;

/// A long run of each program, with some short ones among them.
pub fn random(rng: &mut Rng) -> Vec<Section> {
    let mut runs = Vec::new();
    for program in 0..PROGRAMS.len() {
        let lengths = [
            Some(rng.u32(LONG..2 * LONG)),
            (rng.u32(..3) == 0).then(|| rng.u32(1..LONG)),
        ];
        for draws in lengths.into_iter().flatten() {
            let place = rng.u32(..=runs.len() as u32) as usize;
            runs.insert(place, Run::random(rng, program, draws));
        }
    }
    let mut sections = Vec::new();
    while !runs.is_empty() {
        let [x, y] = [rng.u32(..6), rng.u32(..6)];
        sections.push(Section {
            stencil_reference: rng.u32(..4),
            blend_color: [(); 4].map(|()| f64::from(rng.u32(8..16)) / 16.0),
            scissor: ScissorRect::new(x, y, SIDE - 6, SIDE - 6),
            recorder: if rng.bool() {
                Recorder::Pass
            } else {
                Recorder::Bundle
            },
            runs: runs.split_off(runs.len().saturating_sub(rng.u32(1..4) as usize)),
        });
    }
    sections
}

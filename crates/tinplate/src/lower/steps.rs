//! The form of a pass between lowering and wgpu.

use std::ops::Range;
use std::sync::Arc;

use smallvec::SmallVec;

use super::{Transfer, Usage};
use crate::device::GroupLayout;
use crate::record::{
    BufferAt, DebugOp, Indices, PassState, Place, Recycled, Source, Span, Vertices,
};

/// One wgpu pass. A tinplate pass becomes several where a copy must run in the middle of it, or
/// where it uses a resource in two ways that one wgpu pass may not.
#[derive(Default)]
pub(crate) struct Section {
    /// These run before the pass.
    pub(super) snapshots: Vec<Snapshot>,
    /// These run after the snapshots.
    pub(super) patches: Vec<Patch>,
    /// The snapshots and patches of the bundles that it executes, and what unrolls its strips.
    pub(super) transfers: Vec<Transfer>,
    pub(super) steps: Recycled<Step>,
    pub(super) asides: Vec<Aside>,
    pub usage: Usage,
}

impl Section {
    pub(super) fn push_aside(&mut self, aside: Aside) {
        self.steps.push(Step::Aside(self.asides.len() as u32));
        self.asides.push(aside);
    }

    /// The step's aside, if it is one.
    #[inline]
    pub(super) fn aside(&self, step: &Step) -> Option<&Aside> {
        match *step {
            Step::Aside(number) => Some(&self.asides[number as usize]),
            _ => None,
        }
    }
}

/// A copy from one of the user's buffers into the arena.
pub(super) struct Snapshot {
    pub from: BufferAt,
    pub bytes: u64,
    pub to: Place,
}

/// One thread of a kernel that changes a snapshot. Its group is a position in [`Tables`].
pub(super) struct Patch {
    pub pipeline: wgpu::ComputePipeline,
    pub group: u32,
    pub offset: u32,
}

/// One wgpu call. Numbers are positions in [`Tables`].
pub(super) enum Step {
    RenderPipeline(u32),
    ComputePipeline(u32),
    Group {
        slot: u32,
        group: u32,
        offsets: Range<u32>,
    },
    VertexBuffer {
        slot: u32,
        source: Source,
        span: Span,
    },
    IndexBuffer(Indices),
    Draw {
        indexed: bool,
        vertices: Vertices,
    },
    /// An indexed draw whose indirect arguments are in the arena.
    DrawRebased(Place),
    /// One of the section's [`Aside`]s.
    Aside(u32),
    Dispatch([u32; 3]),
    DispatchIndirect {
        source: Source,
        offset: u64,
    },
}

/// The rare steps, which would make every [`Step`] larger and slower to drop.
pub(super) enum Aside {
    Pass(PassState),
    Bundle(super::Replay),
    Debug(DebugOp),
}

crate::record::recyclable!(Step);

/// What the steps of all passes refer to.
#[derive(Default)]
pub(super) struct Tables {
    pub render_pipelines: Vec<wgpu::RenderPipeline>,
    pub compute_pipelines: Vec<wgpu::ComputePipeline>,
    pub groups: Vec<Group>,
    pub offsets: Recycled<u32>,
    /// How many changes of raster state there have been.
    pub raster_states: u32,
}

/// A bind group that is yet to be found or made.
pub(super) struct Group {
    pub layout: Arc<GroupLayout>,
    pub entries: SmallVec<[Entry; 4]>,
}

/// Numbers are those of the recording.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Entry {
    /// An `end` past the buffer's own stands for that.
    Buffer {
        source: Source,
        offset: u64,
        end: u64,
    },
    Texture(u32),
    StorageTexture(u32),
    Sampler(u32),
}

impl Group {
    /// Appends a group, and returns its number.
    pub fn add(
        groups: &mut Vec<Self>,
        layout: &Arc<GroupLayout>,
        entries: impl Iterator<Item = Entry>,
    ) -> u32 {
        groups.push(Self {
            layout: layout.clone(),
            entries: entries.collect(),
        });
        groups.len() as u32 - 1
    }

    pub fn textures(&self) -> impl Iterator<Item = u32> {
        self.entries.iter().filter_map(|entry| match *entry {
            Entry::Texture(number) | Entry::StorageTexture(number) => Some(number),
            _ => None,
        })
    }
}

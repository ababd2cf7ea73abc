//! From records to wgpu calls, in two steps.
//!
//! A [`Lowering`] walks the records, picks variants, fills the arena and writes a list of [`Step`]s
//! with repeated state left out. It can fail, and touches nothing that a user could see. Then the
//! arena's size is known, so its buffers and the bind groups can be had, and a [`Program`] plays
//! the steps to wgpu.

mod bind;
mod choose;
mod compute;
mod emit;
mod fit;
mod hazards;
mod parameters;
mod rebase;
mod render;
mod replay;
mod steps;
mod transfer;
mod upload;

use std::sync::Arc;

pub(crate) use emit::Program;
pub(crate) use hazards::Usage;
pub(crate) use replay::Replay;
pub(crate) use steps::Section;
pub(crate) use transfer::{Transfer, copy_texels};
pub(crate) use upload::{ArenaPool, own_arena};

use crate::device::Work;
use crate::record::{Arena, Chunk, DebugOp, Recording};
use crate::resource::Allocation;
use steps::{Aside, Step, Tables};

pub(crate) struct Lowering<'a> {
    recording: &'a Recording,
    arena: Arena,
    tables: Tables,
    /// One for each of the recording's pipelines.
    memos: Vec<choose::Memo>,
    groups: bind::Groups,
    uploads: parameters::Uploads,
    pub work: Work,
    /// The sections of the current pass, before the one being written.
    sections: Vec<Section>,
    section: Section,
    /// What wgpu has been told in this section.
    sent: bind::Sent,
    debug_groups: Vec<String>,
}

/// Everything but the steps, once all passes are lowered.
pub(crate) struct Lowered<'a> {
    recording: &'a Recording,
    tables: Tables,
    pub chunks: Vec<Chunk>,
    pub work: Work,
}

impl<'a> Lowering<'a> {
    pub fn new(recording: &'a mut Recording) -> Self {
        Self {
            arena: std::mem::take(&mut recording.arena),
            tables: Tables::default(),
            memos: recording
                .pipelines
                .all()
                .iter()
                .map(|_| Default::default())
                .collect(),
            groups: Default::default(),
            uploads: Default::default(),
            work: Work {
                redundant_bindings: recording.redundant_bindings,
                ..Work::default()
            },
            sections: Vec::new(),
            section: Section::default(),
            sent: Default::default(),
            debug_groups: Vec::new(),
            recording,
        }
    }

    pub fn finish(mut self) -> Lowered<'a> {
        let chunks = self.arena.into_chunks();
        self.work.uploads += chunks.len() as u64;
        self.work.bytes_uploaded += chunks
            .iter()
            .map(|chunk| chunk.length() as u64)
            .sum::<u64>();
        Lowered {
            recording: self.recording,
            tables: self.tables,
            chunks,
            work: self.work,
        }
    }

    #[inline(always)]
    fn push(&mut self, step: Step) {
        self.section.steps.push(step);
    }

    fn debug(&mut self, op: &DebugOp) {
        match op {
            DebugOp::Push(name) => self.debug_groups.push(name.clone()),
            DebugOp::Pop => _ = self.debug_groups.pop(),
            DebugOp::Signpost(_) => {}
        }
        self.section.push_aside(Aside::Debug(op.clone()));
    }

    /// Ends the wgpu pass and starts another, inside the same debug groups.
    fn split(&mut self) {
        for _ in &self.debug_groups {
            self.section.push_aside(Aside::Debug(DebugOp::Pop));
        }
        self.sections.push(std::mem::take(&mut self.section));
        for name in &self.debug_groups {
            self.section
                .push_aside(Aside::Debug(DebugOp::Push(name.clone())));
        }
        self.sent = Default::default();
    }

    fn end_pass(&mut self) -> Vec<Section> {
        self.split();
        self.debug_groups.clear();
        self.section.steps.clear();
        self.section.asides.clear();
        std::mem::take(&mut self.sections)
    }
}

impl<'a> Lowered<'a> {
    /// Makes the bind groups, given a buffer for each chunk. Call it inside the device's guard.
    pub fn link(&'a self, arena: &'a [Arc<Allocation>]) -> Program<'a> {
        Program::new(self.recording, &self.tables, arena)
    }

    /// Refuses a bound texture whose drawable is gone.
    pub fn check_textures(&self) -> crate::Result<()> {
        let mut numbers = self.tables.groups.iter().flat_map(steps::Group::textures);
        numbers.try_for_each(|number| self.recording.textures[number].check_current())
    }

    /// The textures that some command binds.
    pub fn bound_textures(&self) -> Vec<crate::Texture> {
        let mut numbers: Vec<_> = self
            .tables
            .groups
            .iter()
            .flat_map(steps::Group::textures)
            .collect();
        numbers.sort_unstable();
        numbers.dedup();
        numbers
            .into_iter()
            .map(|number| self.recording.textures[number].clone())
            .collect()
    }
}

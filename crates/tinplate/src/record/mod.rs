//! What the encoders write: argument tables, checks against reflection, and small records.
//!
//! A draw or dispatch appends one [`Span`] for each input of its pipeline. Everything else that it
//! depends on is a [`State`], which is shared until a setter changes more than an offset.

mod arena;
mod binder;
mod dispatches;
mod draw_list;
mod draws;
mod images;
mod recycled;
mod strict;
mod strips;
mod table;

use std::sync::Arc;

use rustc_hash::FxHashMap;
use wgpu::BufferUsages;

pub(crate) use arena::{Arena, Chunk, Place};
pub(crate) use binder::Binder;
pub(crate) use dispatches::{
    ComputeOp, Dispatch, DispatchList, DispatchRecorder, Extent, StageInRegion,
};
pub(crate) use draw_list::{Batch, DrawCall, DrawList, Indices, PassState, RenderOp, Vertices};
pub use draws::DrawRecorder;
pub(crate) use draws::DrawState;
pub(crate) use recycled::{Recyclable, Recycled, recyclable};
pub(crate) use table::{MAX_INLINE_BYTES, Table};

use crate::device::Id;
use crate::error::{Call, ensure};
use crate::pipeline::Pipeline;
use crate::resource::Allocation;
use crate::{Buffer, Device, Error, Result, SamplerState, Texture};

/// Where bytes live: in one of [`Recording::buffers`], or in a chunk of the arena.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Source {
    Buffer(u32),
    Arena(u32),
}

/// The bytes of its source that an input may touch in one command.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Span {
    pub offset: u64,
    pub end: u64,
}

/// The part of an input's binding that offsets do not change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Origin {
    pub source: Source,
    /// The distance between its elements, or 0 if it has only one.
    pub stride: u32,
}

recyclable!(Origin, Span, Batch, ComputeOp);

/// A pipeline, and where its runs of [`Recording::origins`] and [`Recording::images`] start.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct State {
    pub pipeline: u32,
    pub origins: u32,
    pub images: u32,
}

/// A place in one of [`Recording::buffers`]: indirect arguments, or the source of a snapshot.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct BufferAt {
    pub buffer: u32,
    pub offset: u64,
}

#[derive(Clone, Debug)]
pub(crate) enum DebugOp {
    Push(String),
    Pop,
    Signpost(String),
}

/// How many debug groups an encoder has open. Those left open end with it.
#[derive(Default)]
pub(crate) struct DebugDepth(pub usize);

impl DebugDepth {
    pub fn follow(&mut self, op: &DebugOp) -> Result<()> {
        match op {
            DebugOp::Push(_) => self.0 += 1,
            DebugOp::Pop => {
                ensure!(
                    self.0 > 0,
                    InvalidArgument,
                    "no debug group is open here; push one first"
                );
                self.0 -= 1;
            }
            DebugOp::Signpost(_) => {}
        }
        Ok(())
    }
}

/// Objects by number. Each is held once, however many commands use it.
pub(crate) struct Interned<T> {
    items: Vec<T>,
    numbers: FxHashMap<Id, u32>,
}

impl<T: Clone> Interned<T> {
    fn new() -> Self {
        Self {
            items: Vec::new(),
            numbers: FxHashMap::default(),
        }
    }

    #[inline]
    fn number(&mut self, id: Id, item: &T) -> u32 {
        *self.numbers.entry(id).or_insert_with(|| {
            self.items.push(item.clone());
            self.items.len() as u32 - 1
        })
    }

    pub fn all(&self) -> &[T] {
        &self.items
    }
}

impl<T> std::ops::Index<u32> for Interned<T> {
    type Output = T;

    #[inline]
    fn index(&self, number: u32) -> &T {
        &self.items[number as usize]
    }
}

/// What the passes of one command buffer share, or what one bundle has.
pub(crate) struct Recording {
    pub device: Device,
    pub buffers: Interned<Arc<Allocation>>,
    pub textures: Interned<Texture>,
    pub samplers: Interned<SamplerState>,
    pub pipelines: Interned<Arc<Pipeline>>,
    pub origins: Recycled<Origin>,
    /// Numbers of textures and samplers.
    pub images: Vec<u32>,
    pub spans: Recycled<Span>,
    pub arena: Arena,
    pub redundant_bindings: u64,
    /// Whether a buffer is one that lowering may refuse at some offsets and not at others.
    has_awkward_buffer: bool,
    /// The first mistake.
    pub error: Option<Error>,
}

impl Recording {
    pub fn new(device: &Device) -> Self {
        Self {
            device: device.clone(),
            buffers: Interned::new(),
            textures: Interned::new(),
            samplers: Interned::new(),
            pipelines: Interned::new(),
            origins: Recycled::default(),
            images: Vec::new(),
            spans: Recycled::default(),
            arena: Arena::default(),
            redundant_bindings: 0,
            has_awkward_buffer: false,
            error: None,
        }
    }

    /// Keeps the outcome of a call, if it is the first mistake.
    #[inline]
    pub fn note(&mut self, call: Call, outcome: Result<()>) {
        if let Err(error) = outcome {
            self.spoil(error.at(call));
        }
    }

    #[cold]
    fn spoil(&mut self, error: Error) {
        self.error.get_or_insert(error);
    }

    #[inline(always)]
    pub fn buffer(&mut self, buffer: &Buffer) -> Result<u32> {
        match self.buffers.numbers.get(&buffer.allocation.id()) {
            Some(&number) => Ok(number),
            None => self.add_buffer(buffer),
        }
    }

    fn add_buffer(&mut self, buffer: &Buffer) -> Result<u32> {
        self.device.check_owner(buffer.device.0.id, buffer)?;
        let allocation = &buffer.allocation;
        let only_uniform = allocation.usage & (BufferUsages::UNIFORM | BufferUsages::STORAGE)
            == BufferUsages::UNIFORM;
        self.has_awkward_buffer |=
            only_uniform || allocation.size > self.device.limits().max_storage_buffer_binding_size;
        Ok(self.buffers.number(allocation.id(), allocation))
    }

    /// Whether a command may join the run that `first` began. An error in lowering names a run's
    /// first call, so where one could be about a later command, the two must be the same line.
    #[inline]
    fn may_join(&self, first: Call, call: Call) -> bool {
        !self.has_awkward_buffer || first.is_at(call)
    }

    /// Checks `size` bytes of arguments for an indirect command.
    pub fn indirect(&mut self, buffer: &Buffer, offset: u64, size: u64) -> Result<BufferAt> {
        let number = self.buffer(buffer)?;
        self.device.capabilities().require(
            wgpu::DownlevelFlags::INDIRECT_EXECUTION,
            "indirect commands",
        )?;
        buffer
            .allocation
            .require(BufferUsages::INDIRECT, "indirect arguments")?;
        ensure!(
            offset.is_multiple_of(4),
            Misaligned,
            "the indirect arguments are at offset {offset} of {buffer}; put them on a multiple of 4"
        );
        Ok(BufferAt {
            buffer: number,
            offset: buffer.locate_sized(offset, size)?.start,
        })
    }
}

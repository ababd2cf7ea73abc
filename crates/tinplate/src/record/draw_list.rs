//! The records of a render pass or a bundle.

use smallvec::SmallVec;

use super::{BufferAt, DebugOp, Recycled, State};
use crate::error::{Call, Label, ensure};
use crate::pipeline::{InputSlot, Raster, TargetLayout};
use crate::resource::Subresources;
use crate::{IndexType, PrimitiveType, RenderBundle, Result, StepFunction};

#[derive(Default)]
pub(crate) struct DrawList {
    pub label: Label,
    pub layout: TargetLayout,
    /// Empty for a bundle, which is checked against them when it is executed.
    pub attachments: SmallVec<[Subresources; 2]>,
    pub batches: Recycled<Batch>,
    /// Everything else, each with the number of batches that come before it.
    pub ops: Vec<(usize, RenderOp)>,
    /// Whether anything in it writes a buffer or a storage texture.
    pub writes: bool,
}

impl DrawList {
    pub fn push(&mut self, op: RenderOp) {
        self.ops.push((self.batches.len(), op));
    }

    /// The last batch, unless something else has been recorded since.
    #[inline]
    pub(super) fn open_batch(&mut self) -> Option<&mut Batch> {
        let closed = self.ops.last().map_or(0, |&(position, _)| position);
        self.batches[closed..].last_mut()
    }
}

pub(crate) enum RenderOp {
    Raster(Raster),
    Pass(PassState),
    Bundle(RenderBundle),
    Unroll(Box<super::strips::Unrolling>),
    Debug(DebugOp),
}

/// Consecutive draws that differ only in their spans.
pub(crate) struct Batch {
    /// The first draw's.
    pub call: Call,
    pub state: State,
    pub draw: DrawCall,
    /// Where the first draw's run of [`Recording::spans`](super::Recording::spans) starts. The
    /// others' follow.
    pub spans: usize,
    pub count: u32,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct DrawCall {
    pub primitive: PrimitiveType,
    pub indices: Option<Indices>,
    pub vertices: Vertices,
}

/// An index buffer, as it is bound in wgpu.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Indices {
    pub buffer: u32,
    pub index_type: IndexType,
    pub start: u64,
    pub end: u64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Vertices {
    /// `first` and `count` are in indices, if there are any.
    Direct {
        first: u32,
        count: u32,
        base_vertex: i32,
        base_instance: u32,
        instances: u32,
    },
    Indirect(BufferAt),
}

/// State that only a pass has, and that its bundles inherit.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum PassState {
    Viewport([f32; 6]),
    Scissor([u32; 4]),
    StencilReference(u32),
    BlendColor(wgpu::Color),
}

impl PassState {
    /// Puts this in the place of the earlier state of its kind.
    pub fn replace_in(self, states: &mut SmallVec<[PassState; 4]>) {
        states.retain(|other| std::mem::discriminant(other) != std::mem::discriminant(&self));
        states.push(self);
    }
}

impl DrawCall {
    #[inline]
    pub fn is_empty(&self) -> bool {
        matches!(
            self.vertices,
            Vertices::Direct { count: 0, .. } | Vertices::Direct { instances: 0, .. }
        )
    }

    /// The last element that the draw reads of a stream, where the host can know it.
    #[inline]
    pub fn last_element(&self, step: StepFunction, rate: u32) -> Option<u64> {
        let Vertices::Direct {
            first,
            count,
            base_instance,
            instances,
            ..
        } = self.vertices
        else {
            return None;
        };
        match step {
            StepFunction::PerVertex if self.indices.is_none() => {
                Some(u64::from(first) + u64::from(count - 1))
            }
            StepFunction::PerInstance => {
                Some(u64::from(base_instance) + u64::from((instances - 1) / rate))
            }
            _ => None,
        }
    }

    /// Only a direct draw without indices is held to the ends of its streams.
    #[inline]
    pub(super) fn bytes_needed(&self, input: &InputSlot, stride: Option<u32>) -> u64 {
        match input.stream() {
            _ if self.is_empty() => 0,
            Some(stream) if self.indices.is_none() => {
                let last =
                    self.last_element(stream.layout.step_function(), stream.layout.step_rate());
                let bytes = last
                    .unwrap_or(0)
                    .saturating_mul(stream.stride(stride).into());
                bytes.saturating_add(input.min_length)
            }
            _ => input.min_length,
        }
    }

    #[inline]
    pub(super) fn check_overflow(&self) -> Result<()> {
        if let Vertices::Direct {
            first,
            count,
            base_instance,
            instances,
            ..
        } = self.vertices
        {
            for (what, first, count) in [
                ("vertices", first, count),
                ("instances", base_instance, instances),
            ] {
                ensure!(
                    first.checked_add(count).is_some(),
                    Overflow,
                    "{count} {what} from number {first} overflow 32 bits; start lower, or draw fewer"
                );
            }
        }
        Ok(())
    }
}

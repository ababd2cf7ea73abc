//! What the draws of one wgpu render pass read and write.
//!
//! WebGPU lets a pass either write a resource or read it, however far apart the draws. Metal has
//! no such rule, so the pass is split where a draw would break it.

use rustc_hash::FxHashSet;

use super::choose::Chosen;
use super::fit::Run;
use super::parameters::Command;
use crate::device::Id;
use crate::error::error;
use crate::record::{DrawCall, Recording, Source, Vertices};
use crate::{ArgumentAccess, ArgumentKind, Result};

#[derive(Clone, PartialEq, Eq, Hash)]
enum Resource {
    Buffer(Id),
    Texture(wgpu::Texture),
}

#[derive(Default)]
pub(crate) struct Usage {
    reads: FxHashSet<Resource>,
    writes: FxHashSet<Resource>,
    /// Read by a snapshot, which runs before the pass.
    copies: FxHashSet<Resource>,
}

impl Usage {
    #[allow(clippy::mutable_key_type, reason = "a wgpu texture hashes by identity")]
    pub(super) fn of_draw(
        recording: &Recording,
        run: Run,
        draw: &DrawCall,
        chosen: &Chosen,
        command: &Command,
    ) -> Result<Self> {
        let mut usage = Self::default();
        let resource = |number| Resource::Buffer(recording.buffers[number].id());
        let inputs = || run.signature.inputs.iter().zip(run.origins);
        let writer = |number| {
            inputs().find(|(slot, origin)| slot.writes() && origin.source == Source::Buffer(number))
        };
        for (origin, route) in run.origins.iter().zip(&chosen.variant.plan.routes) {
            if let Source::Buffer(number) = origin.source {
                let set = match writer(number) {
                    _ if route.is_copy() => &mut usage.copies,
                    Some(_) => &mut usage.writes,
                    None => &mut usage.reads,
                };
                set.insert(resource(number));
            }
        }
        let indirect = match draw.vertices {
            Vertices::Indirect(arguments) => Some(("indirect arguments", arguments.buffer)),
            Vertices::Direct { .. } => None,
        };
        for (what, number) in draw
            .indices
            .map(|indices| ("indices", indices.buffer))
            .into_iter()
            .chain(indirect)
        {
            if let Some((slot, _)) = writer(number) {
                return Err(error!(
                    UsageConflict,
                    "{} holds the draw's {what} and is written at {slot}, but WebGPU does not let one \
                     draw do both, even in separate ranges; put the written data in a buffer of its own",
                    recording.buffers[number]
                ));
            }
            usage.reads.insert(resource(number));
        }
        usage
            .copies
            .extend(command.indirect.map(|(_, from, _)| resource(from.buffer)));

        let numbers = &recording.images[run.state.images as usize..];
        for (slot, &number) in run.signature.images.iter().zip(numbers) {
            if slot.argument.kind() != ArgumentKind::Sampler {
                let texture = Resource::Texture(recording.textures[number].wgpu_texture().clone());
                // wgpu does not let a pass bind a texture both `write` and `read_write`.
                if slot.argument.access() != ArgumentAccess::Write {
                    usage.reads.insert(texture.clone());
                }
                if slot.writes() {
                    usage.writes.insert(texture);
                }
            }
        }
        Ok(usage)
    }

    pub(super) fn add_copy(&mut self, buffer: Id) {
        self.copies.insert(Resource::Buffer(buffer));
    }

    /// Whether `later` cannot join a pass that has had this usage.
    pub(super) fn conflicts_with(&self, later: &Self) -> bool {
        !self.writes.is_disjoint(&later.reads)
            || !self.writes.is_disjoint(&later.copies)
            || !self.reads.is_disjoint(&later.writes)
    }

    pub(super) fn include(&mut self, other: &Self) {
        self.reads.extend(other.reads.iter().cloned());
        self.writes.extend(other.writes.iter().cloned());
        self.copies.extend(other.copies.iter().cloned());
    }
}

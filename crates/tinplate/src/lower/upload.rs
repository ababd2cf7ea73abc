//! The GPU's side of the arena.

use std::sync::Arc;

use crate::error::Label;
use crate::record::Arena;
use crate::resource::Allocation;
use crate::{Device, Result};

/// After the last byte, so that a `vec3` there is a whole element of an array of them.
const SLACK: u64 = 16;
const SMALLEST: u64 = 64 << 10;

/// The buffers that every commit of a device uploads into.
///
/// A queue orders each upload after the work before it, so the next commit can use the same bytes
/// at once, with no fence. The bind groups that hold these buffers then last from frame to frame.
#[derive(Default)]
pub(crate) struct ArenaPool {
    buffers: Vec<Arc<Allocation>>,
}

impl ArenaPool {
    /// Queues the upload of `chunks`. The first buffer is kept for good, and the others only while
    /// commits keep needing them.
    pub fn upload(&mut self, device: &Device, chunks: &[Vec<u8>]) -> Result<&[Arc<Allocation>]> {
        self.buffers.truncate(chunks.len().max(1));
        for (number, chunk) in chunks.iter().enumerate() {
            let length = chunk.len() as u64;
            if self
                .buffers
                .get(number)
                .is_none_or(|buffer| buffer.size < length + SLACK)
            {
                let size = length
                    .next_power_of_two()
                    .clamp(SMALLEST, Arena::MOST as u64);
                let buffer = allocate(device, size.max(length), &[])?;
                self.buffers.truncate(number);
                self.buffers.push(buffer);
            }
            device
                .0
                .queue
                .write_buffer(&self.buffers[number].raw, 0, chunk);
        }
        Ok(&self.buffers)
    }
}

/// Buffers for work that outlives the call: a bundle, or commands in the caller's own encoder.
pub(crate) fn own_arena(device: &Device, chunks: &[Vec<u8>]) -> Result<Vec<Arc<Allocation>>> {
    chunks
        .iter()
        .map(|chunk| allocate(device, chunk.len() as u64, chunk))
        .collect()
}

fn allocate(device: &Device, size: u64, contents: &[u8]) -> Result<Arc<Allocation>> {
    let label = Label::new("inline bytes and parameters");
    Allocation::new(device, label, size + SLACK, Allocation::USAGE, contents)
}

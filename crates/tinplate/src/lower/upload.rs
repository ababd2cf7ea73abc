//! The GPU's side of the arena.

use std::sync::Arc;

use crate::error::Label;
use crate::record::{Arena, Chunk};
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
    pub fn upload(&mut self, device: &Device, chunks: &[Chunk]) -> Result<Vec<Arc<Allocation>>> {
        self.buffers.truncate(chunks.len().max(1));
        for (number, chunk) in chunks.iter().enumerate() {
            let length = chunk.length() as u64;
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
            // If there is no staging memory to be had, the device's guard reports why.
            let size = wgpu::BufferSize::new(length);
            let staging = size.and_then(|size| {
                device
                    .0
                    .queue
                    .write_buffer_with(&self.buffers[number].raw, 0, size)
            });
            if let Some(mut staging) = staging {
                for (offset, bytes) in chunk.runs() {
                    staging
                        .slice(offset..offset + bytes.len())
                        .copy_from_slice(bytes);
                }
            }
        }
        Ok(self.buffers[..chunks.len()].to_vec())
    }
}

/// Buffers for work that outlives the call: a bundle, or commands in the caller's own encoder.
pub(crate) fn own_arena(device: &Device, chunks: &[Chunk]) -> Result<Vec<Arc<Allocation>>> {
    let upload = |chunk: &Chunk| {
        let mut contents = vec![0; chunk.length()];
        for (offset, bytes) in chunk.runs() {
            contents[offset..][..bytes.len()].copy_from_slice(bytes);
        }
        allocate(device, contents.len() as u64, &contents)
    };
    chunks.iter().map(upload).collect()
}

fn allocate(device: &Device, size: u64, contents: &[u8]) -> Result<Arc<Allocation>> {
    let label = Label::new("inline bytes and parameters");
    Allocation::new(device, label, size + SLACK, Allocation::USAGE, contents)
}

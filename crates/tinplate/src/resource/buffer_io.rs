//! The host's reads and writes of buffers, at any byte.

use std::ops::Range;

use bytemuck::{NoUninit, Pod};
use wgpu::BufferUsages;

use super::Rows;
use super::readback::Readback;
use crate::builtin::write_bytes;
use crate::error::Call;
use crate::{Buffer, Result};

impl Buffer {
    /// Writes `data` at any byte offset. It takes effect after all work committed so far, and
    /// before the next commit.
    #[doc(alias = "contents", alias = "didModifyRange:")]
    #[track_caller]
    pub fn write<T: NoUninit>(&self, offset: u64, data: &[T]) -> Result<()> {
        Call::here("write").run(|| self.write_bytes(offset, crate::bytes_of(data)))
    }

    fn write_bytes(&self, offset: u64, data: &[u8]) -> Result<()> {
        let range = self.locate_sized(offset, data.len() as u64)?;
        let (device, allocation) = (&self.device, &self.allocation);
        allocation.require(BufferUsages::COPY_DST, "writing from the host")?;

        // A queue writes whole words. A kernel sets the bytes of a word that is shared, and it goes
        // first because it is the part that can be refused.
        let head = (range.start.wrapping_neg() % 4).min(data.len() as u64) as usize;
        let (head, rest) = data.split_at(head);
        let (words, tail) = rest.split_at(rest.len() & !3);
        let words_at = range.start + head.len() as u64;
        let tail_at = words_at + words.len() as u64;
        let tail_is_alone = range.end == allocation.length;
        let shared = [
            (range.start, head),
            (tail_at, if tail_is_alone { &[] } else { tail }),
        ];
        write_bytes(
            self,
            shared.into_iter().filter(|(_, bytes)| !bytes.is_empty()),
        )?;

        device.guard(|| {
            if !words.is_empty() {
                device
                    .0
                    .queue
                    .write_buffer(&allocation.raw, words_at, words);
            }
            if tail_is_alone && !tail.is_empty() {
                let mut word = [0; 4];
                word[..tail.len()].copy_from_slice(tail);
                device.0.queue.write_buffer(&allocation.raw, tail_at, &word);
            }
            Ok(())
        })
    }

    /// Waits for all committed work, and returns the whole buffer. Its length must be a whole
    /// number of `T`s.
    #[cfg(not(target_family = "wasm"))]
    #[doc(alias = "contents")]
    #[track_caller]
    pub fn read<T: Pod>(&self) -> Result<Vec<T>> {
        Call::here("read").run(|| self.start_read(0..self.length())?.wait())
    }

    /// [`read`](Self::read), as a future. It gives the contents as they are at this call.
    #[track_caller]
    pub fn read_async<T: Pod>(&self) -> impl Future<Output = Result<Vec<T>>> + use<T> {
        Readback::finish(self.start_read(0..self.length()), Call::here("read_async"))
    }

    /// Waits for all committed work, and returns any range of bytes.
    #[cfg(not(target_family = "wasm"))]
    #[track_caller]
    pub fn read_range<T: Pod>(&self, range: Range<u64>) -> Result<Vec<T>> {
        Call::here("read_range").run(|| self.start_read(range)?.wait())
    }

    /// [`read_range`](Self::read_range), as a future.
    #[track_caller]
    pub fn read_range_async<T: Pod>(
        &self,
        range: Range<u64>,
    ) -> impl Future<Output = Result<Vec<T>>> + use<T> {
        Readback::finish(self.start_read(range), Call::here("read_range_async"))
    }

    fn start_read<T: Pod>(&self, range: Range<u64>) -> Result<Readback<T>> {
        let range = self.locate(range)?;
        let allocation = &self.allocation;
        allocation.require(BufferUsages::COPY_SRC, "reading on the host")?;
        let words = range.start & !3..range.end.next_multiple_of(4);
        let size = words.end - words.start;
        let rows = Rows::single(range.start - words.start, range.end - range.start);
        Readback::start(&self.device, size, rows, |encoder, staging| {
            encoder.copy_buffer_to_buffer(&allocation.raw, words.start, staging, 0, size);
        })
    }
}

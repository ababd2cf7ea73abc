//! The host's side of the bytes that a commit uploads: inline bytes, parameters and records.

/// Small enough for any device to bind whole.
const CHUNK_BYTES: usize = 16 << 20;

/// A position in the arena.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Place {
    pub chunk: u32,
    pub offset: u32,
}

/// Bytes in chunks, each of which becomes one GPU buffer. Most commits have one.
#[derive(Default)]
pub(crate) struct Arena {
    full: Vec<Vec<u8>>,
    current: Vec<u8>,
}

impl Arena {
    /// The most that one [`reserve`](Self::reserve) may ask for.
    pub const MOST: usize = CHUNK_BYTES;

    /// Makes sure that the next `bytes` bytes go in one chunk, and returns its number.
    #[inline]
    pub fn reserve(&mut self, bytes: usize) -> u32 {
        if self.current.len() + bytes > CHUNK_BYTES {
            self.full.push(std::mem::take(&mut self.current));
        }
        self.full.len() as u32
    }

    /// Pads the current chunk to a multiple of `alignment`, which need not be a power of two.
    #[inline]
    pub fn align(&mut self, alignment: u32) -> Place {
        let offset = (self.current.len() as u32).next_multiple_of(alignment);
        self.current.resize(offset as usize, 0);
        Place {
            chunk: self.full.len() as u32,
            offset,
        }
    }

    /// The current chunk, to append to within what was reserved.
    #[inline]
    pub fn tail(&mut self) -> &mut Vec<u8> {
        &mut self.current
    }

    /// Appends a copy of bytes that the arena already holds.
    #[inline]
    pub fn repeat(&mut self, chunk: u32, range: std::ops::Range<usize>) {
        match self.full.get(chunk as usize) {
            Some(full) => self.current.extend_from_slice(&full[range]),
            None => self.current.extend_from_within(range),
        }
    }

    /// The chunks, each padded to whole words.
    pub fn into_chunks(mut self) -> Vec<Vec<u8>> {
        if !self.current.is_empty() {
            self.full.push(self.current);
        }
        for chunk in &mut self.full {
            chunk.resize(chunk.len().next_multiple_of(4), 0);
        }
        self.full
    }
}

//! Writing one destination attribute.

use super::stream::Stream;
use crate::format::MAX_SIZE;

/// One destination attribute, and the source attribute of the same name with its buffer.
pub(super) struct Transfer<'a> {
    pub(super) from: Option<(Stream<'a>, &'a [u8])>,
    pub(super) to: Stream<'a>,
}

impl Transfer<'_> {
    /// Both buffers must already be known to be long enough.
    pub(super) fn run(&self, output: &mut [u8]) {
        let Some((from, input)) = &self.from else {
            return self.fill(output);
        };
        let (old, new) = (from.attribute.format(), self.to.attribute.format());
        for (read, written) in from.ranges().zip(self.to.ranges()) {
            // Decoding would lose a NaN's payload, and the second way to write -1 in an snorm.
            if old == new {
                output[written].copy_from_slice(&input[read]);
            } else {
                new.encode_exact(old.decode_exact(&input[read]), &mut output[written]);
            }
        }
    }

    fn fill(&self, output: &mut [u8]) {
        let attribute = self.to.attribute;
        let format = attribute.format();
        let value = &mut [0; MAX_SIZE][..format.size() as usize];
        format.encode_exact(attribute.initial_value(), value);
        for written in self.to.ranges() {
            output[written].copy_from_slice(value);
        }
    }
}

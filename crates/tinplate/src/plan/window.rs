//! Which part of a buffer a memory binds.
//!
//! It is the whole buffer wherever the device allows, so that moving an offset needs no new bind
//! group. A larger buffer is bound in windows that start on coarse steps, for the same reason.

use std::ops::Range;

use crate::device::Capabilities;

pub(crate) type Window = Range<u64>;

/// Gives a window to each of several ranges of one buffer of `size` bytes. Any two windows are
/// equal or disjoint, as writing through them demands. On failure, returns the range that is too
/// long: one that was given, or several that overlap.
pub(crate) fn windows(
    size: u64,
    ranges: &[Range<u64>],
    capabilities: &Capabilities,
) -> Result<Vec<Window>, Range<u64>> {
    let limit = capabilities.limits.max_storage_buffer_binding_size;
    let alignment = u64::from(capabilities.alignment());
    let round_down = |offset: u64, step: u64| offset - offset % step;
    let start = ranges.iter().map(|range| range.start).min().unwrap_or(0);
    let end = ranges.iter().map(|range| range.end).max().unwrap_or(0);
    for step in [round_down(limit / 4, alignment).max(alignment), alignment] {
        let start = round_down(start, step);
        if end - start <= limit {
            return Ok(vec![start..size.min(start + limit); ranges.len()]);
        }
    }

    let mut sorted: Vec<_> = ranges
        .iter()
        .map(|r| round_down(r.start, alignment)..r.end.next_multiple_of(4))
        .collect();
    sorted.sort_by_key(|range| range.start);
    sorted.dedup_by(|next, cluster| {
        let overlaps = next.start < cluster.end;
        if overlaps {
            cluster.end = cluster.end.max(next.end);
        }
        overlaps
    });
    let window = |range: &Range<u64>| {
        let cluster = sorted
            .iter()
            .rfind(|cluster| cluster.start <= range.start)
            .unwrap_or(range)
            .clone();
        if cluster.end - cluster.start <= limit {
            Ok(cluster)
        } else {
            Err(cluster)
        }
    };
    ranges.iter().map(window).collect()
}

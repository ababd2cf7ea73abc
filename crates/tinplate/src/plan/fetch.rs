//! Decides which vertex streams use fixed-function fetch. The shader pulls the rest.

use super::{Fits, Request};
use crate::device::Capabilities;
use crate::error::ensure;
use crate::pipeline::Signature;
use crate::{Result, StepFunction};

/// For each input, whether it is fetched.
pub(super) fn choose(
    signature: &Signature,
    request: &Request,
    capabilities: &Capabilities,
) -> Result<Vec<bool>> {
    let fit = |input: usize| request.inputs[input];
    let streams = || {
        (0..signature.inputs.len())
            .filter_map(|input| Some((input, signature.inputs[input].stream()?)))
    };
    let mut candidates: Vec<_> = streams()
        .filter(|&(input, _)| fit(input).fits.contains(Fits::FETCHABLE))
        .collect();

    // When slots run out, the streams to pull are those that can share one binding.
    candidates.sort_by_key(|&(input, _)| {
        let sharers = streams()
            .filter(|&(other, _)| fit(other).window == fit(input).window)
            .count();
        (
            fit(input).fits.contains(Fits::STORABLE),
            sharers,
            fit(input).window,
        )
    });
    let limits = &capabilities.limits;
    let slots = limits
        .max_vertex_buffers
        .min(limits.max_bind_groups_plus_vertex_buffers.saturating_sub(2));
    let mut fetched = vec![false; signature.inputs.len()];
    for &(input, stream) in candidates.iter().take(slots as usize) {
        // A merged draw has one set of vertex buffers, and uses the instance index for itself.
        let per_instance =
            stream.layout.step_function() == StepFunction::PerInstance && fit(input).stride != 0;
        fetched[input] = !request.launch.is_merged()
            || (fit(input).fits.contains(Fits::STEADY) && !per_instance);
        ensure!(
            fetched[input] || stream.exact,
            Unsupported,
            "merging could change an attribute's last bit"
        );
    }
    Ok(fetched)
}

use std::ops::AddAssign;

/// A device's counters, from [`Device::stats`](crate::Device::stats).
///
/// Commands count when their command buffer is committed or encoded into a wgpu encoder, and a
/// bundle's each time that it runs. The kernels and draws behind unaligned copies and mipmap
/// generation count too.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// wgpu bind groups made so far.
    pub bind_groups_created: u64,
    /// Bind groups in the cache now.
    pub bind_groups_live: u64,
    /// wgpu pipelines made so far: one for each variant of a kernel, and for each combination of a
    /// render pipeline's variant and encoder state. tinplate's own count too.
    pub pipelines_compiled: u64,
    /// Draw calls made on tinplate's encoders.
    pub draws_recorded: u64,
    /// Draw calls made on wgpu's. Merging makes these fewer.
    pub draws_issued: u64,
    /// Recorded draws that became part of an instanced draw.
    pub draws_merged: u64,
    /// Dispatch calls made on tinplate's encoders.
    pub dispatches_recorded: u64,
    /// Dispatch calls made on wgpu's. Edge groups and very large grids make these more.
    pub dispatches_issued: u64,
    /// Calls that bound exactly what the slot held.
    pub redundant_bindings: u64,
    /// Uniform arguments and indirect arguments that the GPU copied before a command.
    pub snapshots: u64,
    /// Writes of inline bytes and parameters to the GPU: one for every 16 MiB of a commit or bundle.
    pub uploads: u64,
    /// The bytes in those writes.
    pub bytes_uploaded: u64,
    /// GPU buffers alive now, tinplate's own included. Slices do not count.
    pub buffers_live: u64,
    /// The bytes in those buffers.
    pub buffer_bytes_live: u64,
    /// Textures and texture views alive now.
    pub textures_live: u64,
}

/// What one command buffer or bundle adds to the counters when it runs.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Work {
    pub draws_recorded: u64,
    pub draws_issued: u64,
    pub draws_merged: u64,
    pub dispatches_recorded: u64,
    pub dispatches_issued: u64,
    pub redundant_bindings: u64,
    pub snapshots: u64,
    pub uploads: u64,
    pub bytes_uploaded: u64,
}

macro_rules! add_work {
    ($($total:ty),+) => {$(
        impl AddAssign<Work> for $total {
            fn add_assign(&mut self, work: Work) {
                self.draws_recorded += work.draws_recorded;
                self.draws_issued += work.draws_issued;
                self.draws_merged += work.draws_merged;
                self.dispatches_recorded += work.dispatches_recorded;
                self.dispatches_issued += work.dispatches_issued;
                self.redundant_bindings += work.redundant_bindings;
                self.snapshots += work.snapshots;
                self.uploads += work.uploads;
                self.bytes_uploaded += work.bytes_uploaded;
            }
        }
    )+};
}

add_work!(Work, Stats);

//! The device: what it can do, what it caches, and how work is submitted and awaited.
//!
//! Each `new_*` method is beside the type that it makes.

mod bind_groups;
mod capabilities;
mod guard;
mod options;
mod refusals;
mod request;
mod stats;
mod tracker;
mod wait;

use std::cell::RefCell;
use std::fmt;
use std::sync::Arc;

use parking_lot::ReentrantMutex;

pub(crate) use bind_groups::{Bound, GroupKey, GroupLayout};
pub(crate) use capabilities::Capabilities;
pub use options::{DeviceOptions, GpuFamily};
pub use stats::Stats;
pub(crate) use stats::Work;
pub(crate) use tracker::{Id, Ticket, Tracker};
pub(crate) use wait::Fence;

use crate::Result;
use crate::builtin::Builtins;
use crate::lower::ArenaPool;

/// A GPU, and the maker of everything that runs on it.
///
/// Clones are the same device. Any number of threads may record and commit on it at once.
#[doc(alias = "MTLDevice")]
#[derive(Clone)]
pub struct Device(pub(crate) Arc<Shared>);

/// Nothing in here may hold a [`Device`], or it would never be dropped.
pub(crate) struct Shared {
    pub id: Id,
    pub raw: wgpu::Device,
    pub queue: wgpu::Queue,
    /// Unknown for an imported device.
    pub origin: Option<(wgpu::Instance, wgpu::Adapter)>,
    pub capabilities: Capabilities,
    pub options: DeviceOptions,
    pub tracker: Arc<Tracker>,
    /// Held from a commit's upload to its submission, so that the two stay paired.
    /// wgpu runs callbacks during a submission, and one of those may commit.
    pub arena: ReentrantMutex<RefCell<ArenaPool>>,
    pub builtins: Builtins,
    health: guard::Health,
    #[cfg(not(target_family = "wasm"))]
    worker: wait::Worker,
}

impl Device {
    /// Works on an existing wgpu device, within its limits and features. Its error handler and
    /// its device-lost callback are left as they are.
    pub fn from_wgpu(device: wgpu::Device, queue: wgpu::Queue) -> Self {
        Self::from_wgpu_with_options(device, queue, DeviceOptions::default())
    }

    /// [`from_wgpu`](Self::from_wgpu), with options. Under
    /// [`portable_limits`](DeviceOptions::portable_limits) tinplate keeps to the lower of WebGPU's
    /// default limits and the device's. The options that choose an adapter have nothing to act on.
    pub fn from_wgpu_with_options(
        device: wgpu::Device,
        queue: wgpu::Queue,
        options: DeviceOptions,
    ) -> Self {
        Self::new(device, queue, None, options)
    }

    fn new(
        raw: wgpu::Device,
        queue: wgpu::Queue,
        origin: Option<(wgpu::Instance, wgpu::Adapter)>,
        options: DeviceOptions,
    ) -> Self {
        let health = guard::Health::default();
        // A browser adds the callback to those that it has. Natively it would replace the owner's.
        if origin.is_some() || raw.adapter_info().backend == wgpu::Backend::BrowserWebGpu {
            health.watch(&raw);
        }
        let adapter = origin.as_ref().map(|(_, adapter)| adapter);
        Self(Arc::new(Shared {
            id: Id::new(),
            capabilities: Capabilities::of(&raw, adapter, &options),
            raw,
            queue,
            origin,
            options,
            tracker: Arc::default(),
            arena: ReentrantMutex::default(),
            builtins: Builtins::default(),
            health,
            #[cfg(not(target_family = "wasm"))]
            worker: wait::Worker::default(),
        }))
    }

    /// The wgpu device underneath.
    pub fn wgpu_device(&self) -> &wgpu::Device {
        &self.0.raw
    }

    /// The wgpu queue that every [`CommandQueue`](crate::CommandQueue) of this device submits to.
    pub fn wgpu_queue(&self) -> &wgpu::Queue {
        &self.0.queue
    }

    /// The adapter's name, driver and back end.
    #[doc(alias = "name")]
    pub fn adapter_info(&self) -> wgpu::AdapterInfo {
        self.0.raw.adapter_info()
    }

    /// The optional features that are enabled.
    pub fn features(&self) -> wgpu::Features {
        self.0.capabilities.features
    }

    /// The limits that tinplate keeps to.
    pub fn limits(&self) -> &wgpu::Limits {
        &self.0.capabilities.limits
    }

    /// The device's counters, as they stand now.
    pub fn stats(&self) -> Stats {
        self.0.tracker.stats()
    }

    pub(crate) fn capabilities(&self) -> &Capabilities {
        &self.0.capabilities
    }

    /// Refuses an object that another device made.
    pub(crate) fn check_owner(&self, owner: Id, object: impl fmt::Display) -> Result<()> {
        if owner != self.0.id {
            return Err(refusals::foreign(object));
        }
        Ok(())
    }
}

impl fmt::Debug for Device {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let info = self.adapter_info();
        write!(f, "Device({}, {:?})", info.name, info.backend)
    }
}

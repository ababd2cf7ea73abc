use crate::Result;
use crate::device::Fence;
use crate::error::Call;

/// A command buffer that has been committed. It runs whether or not this is kept.
///
/// A browser checks work after the fact. If it refuses something that tinplate accepted, such as a
/// shader that breaks WGSL's uniformity rules, the next wait or commit returns that.
#[derive(Clone, Debug)]
pub struct Submission(pub(super) Fence);

impl Submission {
    /// Blocks until the GPU has finished it, or for the device's
    /// [`wait_timeout`](crate::DeviceOptions::wait_timeout).
    #[cfg(not(target_family = "wasm"))]
    #[doc(alias = "waitUntilCompleted")]
    #[track_caller]
    pub fn wait_until_completed(&self) -> Result<()> {
        Call::here("wait_until_completed").run(|| self.0.wait())
    }

    /// `wait_until_completed`, as a future that works on any executor and does not block it.
    #[track_caller]
    pub fn wait_until_completed_async(&self) -> impl Future<Output = Result<()>> + use<> {
        let (call, fence) = (Call::here("wait_until_completed_async"), self.0.clone());
        async move { fence.wait_async().await.map_err(|error| error.at(call)) }
    }

    /// Calls `handler` once the GPU has finished it, or has failed to. Natively that is on a thread
    /// of the device's, which serves one handler or future at a time, so keep it short.
    #[doc(alias = "addCompletedHandler:")]
    #[track_caller]
    pub fn add_completed_handler(
        &self,
        handler: impl FnOnce(Result<()>) + wgpu::WasmNotSend + 'static,
    ) {
        let call = Call::here("add_completed_handler");
        self.0
            .clone()
            .then(move |result| handler(result.map_err(|error| error.at(call))));
    }
}

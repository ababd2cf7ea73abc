//! Submitting work, and waiting for it without ever hanging.

use futures_channel::oneshot;

use crate::{Device, Result};

/// A point in a device's queue.
#[derive(Clone, Debug)]
pub(crate) struct Fence {
    pub device: Device,
    #[cfg(not(target_family = "wasm"))]
    index: Option<wgpu::SubmissionIndex>,
}

#[cfg(not(target_family = "wasm"))]
pub(super) use native::Worker;

#[cfg(not(target_family = "wasm"))]
mod native {
    use std::panic::{AssertUnwindSafe, catch_unwind};
    use std::sync::mpsc;

    use parking_lot::Mutex;

    use super::{Device, Fence, Result};
    use crate::error::error;

    type Job = Box<dyn FnOnce() + Send>;

    /// A thread that waits on behalf of futures and callbacks, since wgpu reports nothing unless it
    /// is polled. A device takes one at its first job.
    #[derive(Default)]
    pub struct Worker(Mutex<Option<mpsc::Sender<Job>>>);

    /// The threads of devices that are gone. They never end: a device is often dropped just before
    /// the process exits, and an OpenGL driver crashes if a thread of its ends while it unloads.
    static IDLE: Mutex<Vec<mpsc::Sender<Job>>> = Mutex::new(Vec::new());

    impl Drop for Worker {
        fn drop(&mut self) {
            if let Some(jobs) = self.0.get_mut().take() {
                // As a job, since the thread may still be in a callback.
                let idle = jobs.clone();
                let _ = jobs.send(Box::new(move || IDLE.lock().push(idle)));
            }
        }
    }

    thread_local! {
        pub static IS_WORKER: std::cell::Cell<bool> = const { std::cell::Cell::new(false) };
    }

    impl Worker {
        fn run(&self, job: Job) {
            let mut sender = self.0.lock();
            let jobs = sender.get_or_insert_with(|| {
                if let Some(idle) = IDLE.lock().pop() {
                    return idle;
                }
                let (sender, receiver) = mpsc::channel::<Job>();
                // A callback that panics must not take the later ones with it.
                let serve = || {
                    IS_WORKER.set(true);
                    receiver
                        .into_iter()
                        .for_each(|job| _ = catch_unwind(AssertUnwindSafe(job)))
                };
                let _ = std::thread::Builder::new()
                    .name("tinplate waits".to_owned())
                    .spawn(serve);
                sender
            });
            // With no thread to be had, waiting here is better than never answering.
            if let Err(mpsc::SendError(job)) = jobs.send(job) {
                *sender = None;
                drop(sender);
                job();
            }
        }
    }

    impl Device {
        pub(crate) fn submit(&self, commands: Option<wgpu::CommandBuffer>) -> Result<Fence> {
            let probe = commands.is_none();
            let index = self.0.queue.submit(commands);
            // An empty submission can fail for one reason only.
            if index.is_none() && probe {
                return Err(self.lost("it no longer accepts work"));
            }
            if index.is_none() {
                self.submit(None)?;
            }
            Ok(Fence {
                device: self.clone(),
                index,
            })
        }
    }

    impl Fence {
        pub fn wait(&self) -> Result<()> {
            let device = &self.device;
            let timeout = device.0.options.wait_timeout;
            let wait = wgpu::PollType::Wait {
                submission_index: self.index.clone(),
                timeout: Some(timeout),
            };
            // wgpu panics when the driver reports a loss during a wait.
            match catch_unwind(AssertUnwindSafe(|| device.0.raw.poll(wait))) {
                Ok(Ok(_)) => device.check_alive(),
                Ok(Err(wgpu::PollError::Timeout)) => Err(error!(
                    Timeout,
                    "the GPU did not finish within {timeout:?}; look for an endless loop in a \
                     shader, or raise DeviceOptions::wait_timeout"
                )),
                _ => Err(device.lost("waiting for it failed")),
            }
        }

        pub fn then(self, callback: impl FnOnce(Result<()>) + Send + 'static) {
            let device = self.device.clone();
            device.0.worker.run(Box::new(move || {
                let result = self.wait();
                // The callback may let the process end, and a driver must not be unloading by then.
                drop(self);
                callback(result);
            }));
        }
    }
}

#[cfg(target_family = "wasm")]
mod web {
    use super::{Device, Fence, Result, oneshot};
    use crate::device::refusals::translate;

    impl Device {
        pub(crate) fn submit(&self, commands: Option<wgpu::CommandBuffer>) -> Result<Fence> {
            self.0.queue.submit(commands);
            Ok(Fence {
                device: self.clone(),
            })
        }
    }

    impl Fence {
        pub fn then(self, callback: impl FnOnce(Result<()>) + 'static) {
            let (sender, done) = oneshot::channel();
            let device = self.device;
            device
                .0
                .queue
                .on_submitted_work_done(move || _ = sender.send(()));
            let verdicts = std::mem::take(&mut device.0.health.verdicts.borrow_mut().awaited);
            wasm_bindgen_futures::spawn_local(async move {
                let mut refusal = None;
                for verdict in verdicts {
                    refusal = refusal.or(verdict.await.map(translate));
                }
                let _ = done.await;
                let earlier = device
                    .check_alive()
                    .and_then(|()| device.check_late_refusals());
                callback(earlier.and(refusal.map_or(Ok(()), Err)));
            });
        }
    }
}

impl Fence {
    pub async fn wait_async(self) -> Result<()> {
        // A handler that blocks on a future would otherwise wait for its own thread.
        #[cfg(not(target_family = "wasm"))]
        if native::IS_WORKER.get() {
            return self.wait();
        }
        let (sender, outcome) = oneshot::channel();
        let device = self.device.clone();
        self.then(move |result| _ = sender.send(result));
        outcome
            .await
            .unwrap_or_else(|_| Err(device.lost("waiting for it failed")))
    }
}

//! Turns wgpu's errors, and the loss of the device, into [`Error`]s.
//!
//! Every call that wgpu could refuse runs inside error scopes, so the device's error handler never
//! sees it and never needs replacing. Natively a scope has its answer when it is popped. A browser
//! answers later, and its refusal is returned by the next commit or wait.

use std::pin::Pin;
use std::sync::{Arc, OnceLock};
use std::task::{Context, Poll, Waker};

use wgpu::ErrorFilter;

use super::refusals::translate;
use crate::error::error;
use crate::{Device, Error, Result};

#[derive(Default)]
pub(super) struct Health {
    /// Why the device was lost.
    lost: Arc<OnceLock<String>>,
    #[cfg(target_family = "wasm")]
    pub verdicts: std::cell::RefCell<Verdicts>,
}

#[cfg(target_family = "wasm")]
#[derive(Default)]
pub(super) struct Verdicts {
    pub awaited: std::collections::VecDeque<Pin<Box<dyn Future<Output = Option<wgpu::Error>>>>>,
    /// The first refusal that no call has returned yet.
    pub refusal: Option<Error>,
}

impl Health {
    pub fn watch(&self, device: &wgpu::Device) {
        let lost = self.lost.clone();
        device.set_device_lost_callback(move |reason, message| {
            lost.get_or_init(|| format!("{reason:?} {message}").trim_end().to_owned());
        });
    }
}

fn poll_once<F: Future + ?Sized>(future: Pin<&mut F>) -> Poll<F::Output> {
    future.poll(&mut Context::from_waker(Waker::noop()))
}

impl Device {
    pub(crate) fn check_alive(&self) -> Result<()> {
        match self.0.health.lost.get() {
            Some(reason) => Err(self.lost(reason)),
            None => Ok(()),
        }
    }

    /// Notes that the device is gone, and makes the error for it.
    pub(crate) fn lost(&self, reason: &str) -> Error {
        let reason = self.0.health.lost.get_or_init(|| reason.to_owned());
        error!(
            DeviceLost,
            "the device was lost ({reason}); make a new device, and new resources on it"
        )
    }

    /// Runs wgpu calls, and returns the first error that they raise on this thread.
    pub(crate) fn guard<T>(&self, calls: impl FnOnce() -> Result<T>) -> Result<T> {
        self.check_alive()?;
        // Running out of memory makes later calls invalid too, so its scope is read first.
        let filters = [
            ErrorFilter::Validation,
            ErrorFilter::Internal,
            ErrorFilter::OutOfMemory,
        ];
        let scopes = Scopes(filters.map(|filter| Some(self.0.raw.push_error_scope(filter))));
        let result = calls();
        let Some(refusal) = self.first_error(scopes) else {
            return result;
        };
        self.0.tracker.bind_groups.lock().clear();
        // A lost device makes invalid objects in silence, and then refuses them.
        self.submit(None)?;
        Err(refusal)
    }

    #[cfg(not(target_family = "wasm"))]
    fn first_error(&self, mut scopes: Scopes) -> Option<Error> {
        let mut first = None;
        for scope in scopes.innermost_first() {
            if let Poll::Ready(Some(error)) = poll_once(std::pin::pin!(scope.pop())) {
                first.get_or_insert_with(|| translate(error));
            }
        }
        first
    }

    #[cfg(target_family = "wasm")]
    fn first_error(&self, mut scopes: Scopes) -> Option<Error> {
        let verdicts = &mut *self.0.health.verdicts.borrow_mut();
        while let Some(Poll::Ready(error)) =
            verdicts.awaited.front_mut().map(|v| poll_once(v.as_mut()))
        {
            verdicts.awaited.pop_front();
            verdicts.refusal = verdicts.refusal.take().or(error.map(translate));
        }
        for scope in scopes.innermost_first() {
            verdicts.awaited.push_back(Box::pin(scope.pop()));
        }
        None
    }

    /// Returns, once, what a browser has refused since it was last asked.
    pub(crate) fn check_late_refusals(&self) -> Result<()> {
        #[cfg(target_family = "wasm")]
        if let Some(refusal) = self.0.health.verdicts.borrow_mut().refusal.take() {
            return Err(refusal);
        }
        Ok(())
    }
}

/// wgpu wants scopes popped in the reverse of their order, during a panic too.
struct Scopes([Option<wgpu::ErrorScopeGuard>; 3]);

impl Scopes {
    fn innermost_first(&mut self) -> impl Iterator<Item = wgpu::ErrorScopeGuard> {
        self.0.iter_mut().rev().filter_map(Option::take)
    }
}

impl Drop for Scopes {
    fn drop(&mut self) {
        self.innermost_first().for_each(drop);
    }
}

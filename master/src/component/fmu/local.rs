//! An instance in this process.

use std::ffi::{CStr, CString};
use std::ops::Deref;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use fmuloop_standard::TypedValue;
use fmuloop_standard::fmi2::{self, Reference, Status};

use super::Library;
use super::binding::{Binding, Instantiation, Live};
use super::call::{Answer, AnyCall, Call, Callee, Request};
use super::logger::Log;

pub struct Local<B: Binding> {
    live: Live,
    /// The library's, at hand.
    functions: B,
    library: Arc<Library>,
    /// Null for the built-in models, which neither crash nor lose their log. In a shared library,
    /// marking the thread costs as much as a light call does.
    log: *const Log,
}

// SAFETY: the standard lets an instance move between threads, if only one calls it at a time.
unsafe impl<B: Binding> Send for Local<B> {}

impl<B: Binding> Local<B> {
    /// # Safety
    ///
    /// The functions are the library's, and `log` must outlive the instance.
    pub unsafe fn new(
        (library, functions): (Arc<Library>, B),
        request: &Request,
        own_resources: Option<&CStr>,
        log: &Log,
    ) -> Option<Self> {
        let from = Instantiation {
            name: &CString::new(log.name()).ok()?,
            guid: &CString::new(&*request.guid).ok()?,
            location: own_resources.unwrap_or(&library.location),
            interface: request.interface,
            uses_event_mode: request.uses_event_mode,
            may_return_early: request.may_return_early,
            log,
        };
        let _calling = log.enter();
        // SAFETY: as the caller promises.
        let handle = unsafe { functions.instantiate(&from) };
        let log = if library.is_built_in() { std::ptr::null() } else { std::ptr::from_ref(log) };
        (!handle.is_null()).then(|| Self { live: Live::new(handle), functions, library, log })
    }

    #[inline(always)]
    pub fn call(
        &mut self,
        call: AnyCall<
            impl Deref<Target = [Reference]>,
            impl Deref<Target = [f64]>,
            impl Deref<Target = str>,
            impl Deref<Target = [TypedValue]>,
        >,
        answer: Answer,
    ) -> Status {
        // SAFETY: the log outlives the instance, which these functions have made.
        unsafe {
            let _calling = self.log.as_ref().map(Log::enter);
            self.functions.call(&mut self.live, call, answer)
        }
    }
}

impl<B: Binding> Callee for Local<B> {
    const HAS_OWN_PROCESS: bool = false;

    #[inline(always)]
    fn make(&mut self, call: Call, answer: Answer, _: &Log) -> Status {
        self.call(call, answer)
    }

    fn note(&self, status: Status) {
        self.library.is_corrupt.fetch_or(status == fmi2::FATAL, Ordering::Relaxed);
    }

    fn is_beyond_use(&self) -> bool {
        self.library.is_corrupt.load(Ordering::Relaxed)
    }
}

impl<B: Binding> Drop for Local<B> {
    fn drop(&mut self) {
        if self.is_beyond_use() {
            return;
        }
        // SAFETY: a live instance that is not used again, and a log that outlives it.
        unsafe {
            let _calling = self.log.as_ref().map(Log::enter);
            self.functions.free(&mut self.live);
        }
    }
}

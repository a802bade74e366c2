//! The callbacks that an FMU gets, and how its messages find their instance.

use std::cell::Cell;
use std::collections::BTreeSet;
use std::ffi::{CStr, c_void};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, RwLock};

use fmuloop_standard::fmi2::{Callbacks, Status, Text};

use super::messages::Messages;
use crate::Error;
use crate::archive::Fmu;

unsafe extern "C" {
    fn fmuloop_logger(
        log: *mut c_void,
        instance: Text,
        status: Status,
        category: Text,
        format: Text,
        ...
    );
    fn calloc(count: usize, size: usize) -> *mut c_void;
    fn free(pointer: *mut c_void);
}

/// The addresses of the logs that exist. A pointer from an FMU is followed only if it is one.
static HANDED_OUT: RwLock<BTreeSet<usize>> = RwLock::new(BTreeSet::new());

thread_local! {
    /// The log of the instance that this thread is calling.
    static CURRENT: Cell<*const Log> = const { Cell::new(std::ptr::null()) };
}

/// Stays at one address while its instance lives, since many FMUs keep pointers into it.
pub struct Log {
    pub callbacks: Callbacks,
    /// Whether the FMU is asked for all its messages.
    pub is_verbose: bool,
    name: String,
    /// Locked, because an FMU may log from threads of its own.
    messages: Mutex<Messages>,
    /// Spares each call the lock.
    holds_errors: AtomicBool,
    /// In a worker, this takes every message in place of `messages`.
    forward: Option<Forward>,
}

type Forward = Box<dyn Fn(Status, &str) + Send + Sync>;

// SAFETY: its one raw pointer is to itself, and the messages are behind a lock.
unsafe impl Send for Log {}

/// Marks this thread as calling an instance, until it is dropped.
pub struct Calling<'a>(std::marker::PhantomData<&'a Log>);

impl Drop for Calling<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        CURRENT.set(std::ptr::null());
    }
}

impl Log {
    /// `fmu` names the variables in messages.
    pub fn new(name: &str, fmu: &Arc<Fmu>, is_verbose: bool) -> Box<Self> {
        Self::boxed(name, is_verbose, Messages::new(name, Some(Arc::clone(fmu)), is_verbose), None)
    }

    pub fn forwarding(name: &str, is_verbose: bool, forward: Forward) -> Box<Self> {
        Self::boxed(name, is_verbose, Messages::new(name, None, false), Some(forward))
    }

    fn boxed(
        name: &str,
        is_verbose: bool,
        messages: Messages,
        forward: Option<Forward>,
    ) -> Box<Self> {
        let callbacks = Callbacks {
            logger: Some(fmuloop_logger),
            allocate_memory: Some(calloc),
            free_memory: Some(free),
            step_finished: None,
            environment: std::ptr::null_mut(),
        };
        let (name, messages) = (name.to_owned(), Mutex::new(messages));
        let holds_errors = AtomicBool::new(false);
        let mut log =
            Box::new(Self { callbacks, is_verbose, name, messages, holds_errors, forward });
        log.callbacks.environment = (&raw mut *log).cast();
        HANDED_OUT
            .write()
            .unwrap_or_else(PoisonError::into_inner)
            .insert(log.callbacks.environment.addr());
        log
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    #[inline(always)]
    pub fn enter(&self) -> Calling<'_> {
        CURRENT.set(self);
        Calling(std::marker::PhantomData)
    }

    pub fn with_current<T>(work: impl FnOnce(Option<&Self>) -> T) -> T {
        // SAFETY: it is set only while a `Calling` on this thread borrows the log.
        work(unsafe { CURRENT.get().as_ref() })
    }

    pub fn add(&self, status: Status, message: &str) {
        match &self.forward {
            Some(forward) => forward(status, message),
            None => {
                _ = self
                    .holds_errors
                    .fetch_or(self.messages().add(status, message), Ordering::Relaxed)
            }
        }
    }

    /// After a call that has succeeded, the errors that it logged all the same are shown.
    #[inline(always)]
    pub fn note_success(&self) {
        if self.holds_errors.load(Ordering::Relaxed) {
            self.show_errors();
        }
    }

    #[cold]
    fn show_errors(&self) {
        self.holds_errors.store(false, Ordering::Relaxed);
        self.messages().show_errors();
    }

    /// The failure of a function, with what the FMU has logged about it.
    pub fn error(&self, function: &str) -> Error {
        self.messages().explain(function)
    }

    /// Shows all that is still held back.
    pub fn conclude(&self) {
        self.messages().conclude();
    }

    /// The last messages, without allocating or waiting.
    #[cfg(unix)]
    pub fn peek(&self, show: impl FnMut(&str)) {
        let _ = self.messages.try_lock().map(|messages| messages.last().for_each(show));
    }

    fn messages(&self) -> MutexGuard<'_, Messages> {
        self.messages.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Log {
    fn drop(&mut self) {
        let mut logs = HANDED_OUT.write().unwrap_or_else(PoisonError::into_inner);
        logs.remove(&self.callbacks.environment.addr());
        if logs.is_empty() {
            // An emptied set keeps a node, which a C program's leak checker would report.
            *logs = BTreeSet::new();
        }
        drop(logs);
        self.conclude();
    }
}

/// The logger of FMI 3, which is not variadic.
pub unsafe extern "C" fn receive_formatted(
    environment: *mut c_void,
    status: Status,
    _category: Text,
    message: Text,
) {
    if !message.is_null() {
        // SAFETY: the standard promises a terminated string.
        unsafe { fmuloop_receive_message(environment.cast(), status, message) }
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fmuloop_receive_message(
    environment: *const Log,
    status: Status,
    message: Text,
) {
    // SAFETY: both callers pass a terminated string.
    let message = unsafe { CStr::from_ptr(message) }.to_string_lossy();
    let logs = HANDED_OUT.read().unwrap_or_else(PoisonError::into_inner);
    // SAFETY: a log in the set is alive, and cannot leave it while the lock is held.
    let own = logs.contains(&environment.addr()).then(|| unsafe { &*environment });
    Log::with_current(|current| match own.or(current) {
        Some(log) => log.add(status, message.trim()),
        None if status == fmuloop_standard::fmi2::OK => {}
        None => crate::warning!("an FMU: {}", message.trim()),
    });
}

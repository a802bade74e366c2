//! The callbacks that an FMU gets, and the messages that it sends through them.

use std::ffi::{CStr, c_void};
use std::sync::{Mutex, MutexGuard, PoisonError};

use fmuloop_fmu::internal::abi::{Callbacks, OK, Status, Text, WARNING};

use crate::Error;

/// Keeps an FMU that complains at every step from flooding the terminal or the memory.
const MAX_MESSAGES: usize = 20;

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

/// Stays at one address while its instance lives, since many FMUs keep pointers into it.
#[repr(C)]
pub struct Log {
    receiver: unsafe extern "C" fn(*const Log, Status, Text),
    pub callbacks: Callbacks,
    name: String,
    /// Locked, because an FMU may log from threads of its own.
    messages: Mutex<Messages>,
}

// SAFETY: its one raw pointer is to itself, and the messages are behind a lock.
unsafe impl Send for Log {}

#[derive(Default)]
struct Messages {
    /// The errors since the last failure; in a worker, every message since the last reply.
    kept: Vec<(Status, String)>,
    keeps_all: bool,
    warnings: usize,
}

impl Log {
    pub fn new(name: &str) -> Box<Self> {
        let callbacks = Callbacks {
            logger: Some(fmuloop_logger),
            allocate_memory: Some(calloc),
            free_memory: Some(free),
            step_finished: None,
            environment: std::ptr::null_mut(),
        };
        let mut log = Box::new(Self {
            receiver: receive,
            callbacks,
            name: name.to_owned(),
            messages: Mutex::default(),
        });
        log.callbacks.environment = (&raw mut *log).cast();
        log
    }

    /// A log that keeps every message for [`take`](Self::take).
    pub fn forwarding(name: &str) -> Box<Self> {
        let log = Self::new(name);
        log.messages().keeps_all = true;
        log
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn take(&self) -> Vec<(Status, String)> {
        std::mem::take(&mut self.messages().kept)
    }

    /// An error with what the FMU has logged about it, or else with `otherwise`.
    pub fn error(&self, otherwise: &str) -> Error {
        let causes: Vec<_> = self.take().into_iter().map(|(_, message)| message).collect();
        Error::simulation(format!(
            "`{}`: {}",
            self.name,
            if causes.is_empty() { otherwise.to_owned() } else { causes.join("; ") }
        ))
    }

    pub fn add(&self, status: Status, message: &str) {
        let mut messages = self.messages();
        match status {
            OK => log::debug!("{}: {message}", self.name),
            WARNING if !messages.keeps_all => {
                messages.warnings += 1;
                match messages.warnings {
                    ..MAX_MESSAGES => log::warn!("{}: {message}", self.name),
                    MAX_MESSAGES => log::warn!("{}: further warnings are not shown", self.name),
                    _ => {}
                }
            }
            _ => {
                if messages.kept.len() == MAX_MESSAGES {
                    messages.kept.remove(0);
                }
                messages.kept.push((status, message.to_owned()));
            }
        }
    }

    fn messages(&self) -> MutexGuard<'_, Messages> {
        self.messages.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

unsafe extern "C" fn receive(log: *const Log, status: Status, message: Text) {
    // SAFETY: logger.c passes the `Log` that outlives the instance, and a terminated buffer.
    let (log, message) = unsafe { (&*log, CStr::from_ptr(message)) };
    log.add(status, message.to_string_lossy().replace("##", "#").trim());
}

//! The callbacks that an FMU gets, and the messages that it sends through them.

use std::ffi::{CStr, c_void};
use std::sync::{Mutex, PoisonError};

use fmuloop_fmu::internal::abi::{Callbacks, OK, Status, Text, WARNING};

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

#[derive(Default)]
struct Messages {
    errors: Vec<String>,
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

    pub fn name(&self) -> &str {
        &self.name
    }

    /// The errors logged since the last call, on one line.
    pub fn take_errors(&self) -> Option<String> {
        let errors = std::mem::take(
            &mut self.messages.lock().unwrap_or_else(PoisonError::into_inner).errors,
        );
        (!errors.is_empty()).then(|| errors.join("; "))
    }

    fn add(&self, status: Status, message: &str) {
        let mut messages = self.messages.lock().unwrap_or_else(PoisonError::into_inner);
        match status {
            OK => log::debug!("{}: {message}", self.name),
            WARNING => {
                messages.warnings += 1;
                match messages.warnings {
                    ..MAX_MESSAGES => log::warn!("{}: {message}", self.name),
                    MAX_MESSAGES => log::warn!("{}: further warnings are not shown", self.name),
                    _ => {}
                }
            }
            _ => {
                if messages.errors.len() == MAX_MESSAGES {
                    messages.errors.remove(0);
                }
                messages.errors.push(message.to_owned());
            }
        }
    }
}

unsafe extern "C" fn receive(log: *const Log, status: Status, message: Text) {
    // SAFETY: logger.c passes the `Log` that outlives the instance, and a terminated buffer.
    let (log, message) = unsafe { (&*log, CStr::from_ptr(message)) };
    log.add(status, message.to_string_lossy().replace("##", "#").trim());
}

//! The callbacks that an FMU gets, and the messages that it sends through them.

use std::ffi::{CStr, c_void};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use fmuloop_standard::Type;
use fmuloop_standard::description::Variable;
use fmuloop_standard::fmi2::{Callbacks, OK, Status, Text, WARNING};

use crate::Error;
use crate::archive::Fmu;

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
    /// Names the variables in messages. A worker has none, and keeps every message for its master.
    fmu: Option<Arc<Fmu>>,
    /// Locked, because an FMU may log from threads of its own.
    messages: Mutex<Messages>,
}

// SAFETY: its one raw pointer is to itself, and the messages are behind a lock.
unsafe impl Send for Log {}

#[derive(Default)]
struct Messages {
    /// The errors since the last failure; in a worker, every message since the last reply.
    kept: Vec<(Status, String)>,
    warnings: usize,
}

impl Log {
    pub fn new(name: &str, fmu: Option<Arc<Fmu>>) -> Box<Self> {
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
            fmu,
            messages: Mutex::default(),
        });
        log.callbacks.environment = (&raw mut *log).cast();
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
        let message = self
            .fmu
            .as_ref()
            .map_or(message.to_owned(), |fmu| name_variables(message, fmu.variables()));
        let mut messages = self.messages();
        match status {
            OK => log::debug!("{}: {message}", self.name),
            WARNING if self.fmu.is_some() => {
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
                messages.kept.push((status, message));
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
    log.add(status, message.to_string_lossy().trim());
}

/// In a message, `#r12#` stands for the Real with that value reference, and `##` for `#`.
fn name_variables(message: &str, variables: &[Variable]) -> String {
    const TYPES: [(&str, Type); 4] =
        [("r", Type::Real), ("i", Type::Integer), ("b", Type::Boolean), ("s", Type::String)];
    let meaning = |code: &str| {
        let (letter, reference) = code.split_at_checked(1)?;
        let wanted = (TYPES.iter().find(|(known, _)| *known == letter)?.1, reference.parse().ok()?);
        variables.iter().find(|variable| (variable.ty.base(), variable.reference) == wanted)
    };
    let (mut text, mut rest) = (String::new(), message);
    while let Some((before, after)) = rest.split_once('#') {
        let named = after
            .split_once('#')
            .and_then(|(code, tail)| Some((meaning(code)?.name.as_str(), tail)));
        let (word, tail) = named.unwrap_or(("#", after.strip_prefix('#').unwrap_or(after)));
        text.extend([before, word]);
        rest = tail;
    }
    text + rest
}

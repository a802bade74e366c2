//! How the library is called: without the GIL, with its warnings passed on, and open to Ctrl-C.
//!
//! Python's handler for a signal only leaves a note, which its main thread has to look for. So the
//! work's question whether to stop is answered, now and then, by looking.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

use pyo3::prelude::*;

use crate::messages;

/// Each look takes the GIL, for which a busy Python thread makes it wait.
const LOOK_INTERVAL: Duration = Duration::from_millis(100);
/// How long work on another thread may take to end in good order, before it is left to itself.
const GRACE: Duration = Duration::from_secs(3);
/// As much as a main thread has, which is where FMUs are tested.
const STACK_BYTES: usize = 8 << 20;

struct Watch {
    caller: ThreadId,
    looked_at: Mutex<Instant>,
    /// What a signal's handler has raised.
    raised: OnceLock<PyErr>,
}

impl Watch {
    fn new() -> Arc<Self> {
        let (caller, looked_at) = (thread::current().id(), Mutex::new(Instant::now()));
        Arc::new(Self { caller, looked_at, raised: OnceLock::new() })
    }

    fn should_stop(&self) -> bool {
        if thread::current().id() == self.caller && self.is_time_to_look() {
            self.look();
        }
        self.raised.get().is_some()
    }

    fn is_time_to_look(&self) -> bool {
        let mut looked_at = self.looked_at.lock().unwrap_or_else(PoisonError::into_inner);
        let is_due = looked_at.elapsed() >= LOOK_INTERVAL;
        if is_due {
            *looked_at = Instant::now();
        }
        is_due
    }

    fn look(&self) {
        if let Some(Err(raised)) = Python::try_attach(|py| py.check_signals()) {
            _ = self.raised.set(raised);
        }
    }

    fn supervise<T>(self: Arc<Self>, work: impl FnOnce() -> T) -> (T, Vec<String>) {
        fmuloop::supervise(move || self.should_stop(), work)
    }

    fn check(&self, py: Python) -> PyResult<()> {
        self.raised.get().map_or(Ok(()), |raised| Err(raised.clone_ref(py)))
    }
}

/// Works on the caller's thread, so that a Python controller runs there too.
pub fn call<T: Send>(py: Python, work: impl FnOnce() -> fmuloop::Result<T> + Send) -> PyResult<T> {
    let watch = Watch::new();
    messages::listen();
    let (result, warnings) = py.detach(|| Arc::clone(&watch).supervise(work));
    watch.check(py)?;
    messages::deliver(py, result, warnings)
}

/// For work that waits for other threads or processes, and so would not look for signals itself.
pub fn call_aside<T: Send + 'static>(
    py: Python,
    work: impl FnOnce() -> fmuloop::Result<T> + Send + 'static,
) -> PyResult<T> {
    let (watch, (sender, ended)) = (Watch::new(), mpsc::channel());
    messages::listen();
    let shared = Arc::clone(&watch);
    thread::Builder::new()
        .stack_size(STACK_BYTES)
        .spawn(move || _ = sender.send(shared.supervise(work)))?;
    let waiting = &watch;
    let ended = py.detach(move || {
        while waiting.raised.get().is_none() {
            match ended.recv_timeout(LOOK_INTERVAL) {
                Err(RecvTimeoutError::Timeout) => waiting.look(),
                other => return other,
            }
        }
        ended.recv_timeout(GRACE)
    });
    watch.check(py)?;
    let (result, warnings) = ended.expect("the work's thread has panicked");
    messages::deliver(py, result, warnings)
}

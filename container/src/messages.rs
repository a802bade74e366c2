//! Takes what the master logs to the importer of the instance that it is about.
//!
//! The `log` crate has one logger, which here belongs to this library alone. So each message is
//! marked with the instance that its thread is serving, and waits for the end of that call.

use std::cell::Cell;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use fmuloop_standard::fmi2::{OK, Status, WARNING};

/// Marks a message from a thread that an FMU has started. Any instance passes that on.
const NOBODY: u64 = 0;

static WAITING: Mutex<Vec<(u64, Status, String)>> = Mutex::new(Vec::new());
/// Their number, which spares each call the lock.
static COUNT: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    static SERVED: Cell<u64> = const { Cell::new(NOBODY) };
}

fn waiting() -> MutexGuard<'static, Vec<(u64, Status, String)>> {
    WAITING.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The master lays its messages out for a terminal.
pub fn on_one_line(message: &str) -> String {
    let lines = message.lines().map(|line| line.trim().trim_start_matches("= "));
    Vec::from_iter(lines.filter(|line| !["", "|"].contains(line))).join("; ")
}

struct Collector;

impl log::Log for Collector {
    fn enabled(&self, _: &log::Metadata) -> bool {
        true
    }

    fn log(&self, record: &log::Record) {
        let status = if record.level() <= log::Level::Warn { WARNING } else { OK };
        let mut waiting = waiting();
        waiting.push((SERVED.get(), status, on_one_line(&record.args().to_string())));
        COUNT.store(waiting.len(), Ordering::Relaxed);
    }

    fn flush(&self) {}
}

/// The messages of one instance.
pub struct Inbox(u64);

impl Inbox {
    pub fn new() -> Self {
        static LAST: AtomicU64 = AtomicU64::new(NOBODY);
        if log::set_logger(&Collector).is_ok() {
            log::set_max_level(log::LevelFilter::Info);
        }
        Self(LAST.fetch_add(1, Ordering::Relaxed) + 1)
    }

    /// What this thread logs from now on is this instance's.
    #[inline]
    pub fn open(&self) {
        SERVED.set(self.0);
    }

    #[inline]
    pub fn may_have_any(&self) -> bool {
        COUNT.load(Ordering::Relaxed) > 0
    }

    pub fn take(&self) -> Option<(Status, String)> {
        let mut waiting = waiting();
        let first = waiting.iter().position(|(owner, ..)| [self.0, NOBODY].contains(owner))?;
        let (_, status, message) = waiting.remove(first);
        // A C program's leak checker would report the spare room.
        waiting.shrink_to_fit();
        COUNT.store(waiting.len(), Ordering::Relaxed);
        Some((status, message))
    }
}

impl Drop for Inbox {
    fn drop(&mut self) {
        while self.take().is_some() {}
    }
}

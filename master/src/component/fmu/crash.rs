//! Last words, for an FMU that crashes or ends the process that it runs in.
//!
//! Only a program may ask for this, since it takes over the signals of the whole process. A
//! handler can do next to nothing, so it says who was running and then waits a moment, while
//! another of the program's threads saves what it can.

use std::sync::atomic::{AtomicBool, Ordering};

static HAS_CRASHED: AtomicBool = AtomicBool::new(false);
static IS_RESCUED: AtomicBool = AtomicBool::new(false);
static IS_WORK_DONE: AtomicBool = AtomicBool::new(false);

/// For a thread that calls it often: runs `rescue` if another thread is waiting for that.
pub fn attend(rescue: impl FnOnce()) {
    if HAS_CRASHED.load(Ordering::SeqCst) && !IS_RESCUED.load(Ordering::SeqCst) {
        rescue();
        IS_RESCUED.store(true, Ordering::SeqCst);
    }
}

/// From now on only the unloading is left, and a crash ends the process with status 0.
pub fn work_is_done() {
    IS_WORK_DONE.store(true, Ordering::SeqCst);
}

#[cfg(not(unix))]
pub fn listen() {}

#[cfg(unix)]
pub use unix::listen;

#[cfg(unix)]
mod unix {
    use std::ffi::c_int;
    use std::sync::Once;
    use std::time::Duration;

    use super::super::logger::Log;
    use super::{HAS_CRASHED, IS_RESCUED, IS_WORK_DONE, Ordering};

    const SIGNALS: [(c_int, &str); 5] = [
        (libc::SIGSEGV, "crashed (segmentation fault)"),
        (libc::SIGBUS, "crashed (bus error)"),
        (libc::SIGILL, "crashed (illegal instruction)"),
        (libc::SIGFPE, "crashed (arithmetic fault)"),
        (libc::SIGABRT, "crashed (aborted)"),
    ];
    const MAX_WAIT_MS: u32 = 2000;

    /// Installs the handlers, once.
    pub fn listen() {
        static ONCE: Once = Once::new();
        // SAFETY: zeroes are a valid `sigaction`, and the handlers neither allocate nor wait for a
        // lock. They run on Rust's spare stack, so they also survive an overflow.
        ONCE.call_once(|| unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            action.sa_sigaction = on_signal as extern "C" fn(c_int) as usize;
            action.sa_flags = libc::SA_ONSTACK | libc::SA_RESETHAND;
            for (signal, _) in SIGNALS {
                libc::sigaction(signal, &action, std::ptr::null_mut());
            }
            libc::atexit(on_exit);
        });
    }

    extern "C" fn on_signal(signal: c_int) {
        let known = SIGNALS.iter().find(|(known, _)| *known == signal);
        last_words(known.map_or("crashed", |(_, deed)| deed));
        // SAFETY: the handler has been reset, so this ends the process as the signal would have.
        unsafe { libc::raise(signal) };
    }

    /// An FMU's `exit(0)` must not pass for the end of a whole run.
    extern "C" fn on_exit() {
        if Log::with_current(|log| log.is_some()) {
            last_words("ended the process");
            leave(1);
        }
    }

    fn last_words(deed: &str) {
        let is_harmless = IS_WORK_DONE.load(Ordering::SeqCst);
        Log::with_current(|log| {
            say(&[if is_harmless { "warning: " } else { "error: " }]);
            match log {
                Some(log) => say(&["`", log.name(), "` ", deed]),
                None => say(&["an FMU, or a thread that it started, ", deed]),
            }
            if is_harmless {
                return say(&[" as it was unloaded; the results are whole\n"]);
            }
            say(&["\n"]);
            log.inspect(|log| log.peek(|message| say(&["  its message: ", message, "\n"])));
            say(&[
                "  = help: --isolate gives each FMU a process of its own, and tells the call and the time\n",
            ]);
        });
        HAS_CRASHED.store(true, Ordering::SeqCst);
        for _ in (0..MAX_WAIT_MS).take_while(|_| !IS_RESCUED.load(Ordering::SeqCst)) {
            std::thread::sleep(Duration::from_millis(1));
        }
        if is_harmless {
            leave(0);
        }
    }

    fn say(words: &[&str]) {
        for word in words {
            // SAFETY: a slice with its own length.
            unsafe { libc::write(2, word.as_ptr().cast(), word.len()) };
        }
    }

    fn leave(status: c_int) -> ! {
        // SAFETY: it takes no pointer, and runs no more of the FMU's code.
        unsafe { libc::_exit(status) }
    }
}

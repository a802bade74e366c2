//! How errors and warnings reach a C program.

use std::cell::RefCell;
use std::ffi::{CString, c_char, c_void};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Mutex, PoisonError};

use crate::{Error, ErrorKind, Result};

/// The outcome of a call. The values are the command line's exit statuses.
#[repr(C)]
pub enum FmuloopStatus {
    /// The call succeeded.
    Ok = 0,
    /// The simulation failed.
    Failed = 1,
    /// A file, name, value or pointer was wrong, or the call came at the wrong time.
    BadInput = 2,
}

/// Receives a warning. The message is valid only during the call.
pub type FmuloopWarningHandler =
    Option<unsafe extern "C" fn(context: *mut c_void, message: *const c_char)>;

thread_local! {
    static LAST_ERROR: RefCell<Option<CString>> = const { RefCell::new(None) };
}

/// The handler, and the address of its context.
static HANDLER: Mutex<(FmuloopWarningHandler, usize)> = Mutex::new((None, 0));

fn c_string(text: impl ToString) -> CString {
    CString::new(text.to_string().replace('\0', " ")).unwrap_or_default()
}

/// Runs `work`, and keeps its error or panic for `fmuloop_last_error`.
pub fn attempt(work: impl FnOnce() -> Result) -> FmuloopStatus {
    let outcome = catch_unwind(AssertUnwindSafe(work))
        .unwrap_or_else(|_| Err(Error::simulation("fmuloop panicked")));
    let Err(error) = outcome else { return FmuloopStatus::Ok };
    LAST_ERROR.set(Some(c_string(&error)));
    if error.kind() == ErrorKind::Input { FmuloopStatus::BadInput } else { FmuloopStatus::Failed }
}

/// The message of this thread's last failed call, or an empty string. It is valid until the next
/// call on this thread fails.
#[unsafe(no_mangle)]
pub extern "C" fn fmuloop_last_error() -> *const c_char {
    LAST_ERROR.with_borrow(|message| message.as_deref().unwrap_or(c"").as_ptr())
}

/// Sends the warnings of all systems to `handler`, on whichever thread they arise. Without a
/// handler they are dropped.
#[unsafe(no_mangle)]
pub extern "C" fn fmuloop_on_warning(handler: FmuloopWarningHandler, context: *mut c_void) {
    *HANDLER.lock().unwrap_or_else(PoisonError::into_inner) =
        (handler, context.expose_provenance());
    if log::set_logger(&Forwarder).is_ok() {
        log::set_max_level(log::LevelFilter::Warn);
    }
}

struct Forwarder;

impl log::Log for Forwarder {
    fn enabled(&self, _: &log::Metadata) -> bool {
        true
    }

    fn log(&self, record: &log::Record) {
        let (handler, context) = *HANDLER.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(handler) = handler {
            // SAFETY: the program's own function, with its own context and a terminated string.
            unsafe {
                handler(
                    std::ptr::with_exposed_provenance_mut(context),
                    c_string(record.args()).as_ptr(),
                )
            };
        }
    }

    fn flush(&self) {}
}

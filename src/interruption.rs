//! Ctrl-C, for whatever waits or loops for long. Only the command line listens for it.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use crate::{Error, Result};

static REQUESTED: OnceLock<Arc<AtomicBool>> = OnceLock::new();

/// From now on Ctrl-C only asks for an end in good order. A second one ends the process at once.
pub fn listen() {
    REQUESTED.get_or_init(|| {
        let requested = Arc::new(AtomicBool::new(false));
        for signal in [SIGINT, SIGTERM] {
            // Without a handler the signal ends the process, as it would any other.
            let _ = flag::register_conditional_shutdown(signal, 130, Arc::clone(&requested))
                .and_then(|_| flag::register(signal, Arc::clone(&requested)));
        }
        requested
    });
}

#[inline]
pub fn is_requested() -> bool {
    REQUESTED.get().is_some_and(|requested| requested.load(Ordering::Relaxed))
}

/// For a place where to go on would pass off part of the work as all of it.
pub fn check() -> Result {
    if is_requested() { Err(Error::simulation("interrupted")) } else { Ok(()) }
}

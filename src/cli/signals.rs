//! Ctrl-C.

use std::sync::Once;

use fmuloop_master::interruption;
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

/// From now on Ctrl-C only asks for an end in good order. A second one ends the process at once.
pub fn listen() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        for signal in [SIGINT, SIGTERM] {
            // Without a handler the signal ends the process, as it would any other.
            let _ = flag::register_conditional_shutdown(signal, 130, interruption::flag())
                .and_then(|_| flag::register(signal, interruption::flag()));
        }
    });
}

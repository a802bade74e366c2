//! Equations as text, up to their first values.

#![no_main]

use fmuloop::Simulation;
use fmuloop_fuzz::{check, shown, write};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Some(system) = check(&write("model.mo", bytes)) {
        // The FMU turns a panic of its interpreter into an error.
        let started = Simulation::new(&system);
        assert!(!started.as_ref().is_err_and(|error| error.to_string().contains("model panicked")));
        shown(started);
    }
});

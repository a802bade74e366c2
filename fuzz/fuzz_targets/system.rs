//! System files.

#![no_main]

use fmuloop_fuzz::{assert_round_trip, check, write};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Some(system) = check(&write("system.toml", bytes)) {
        assert_round_trip(&system);
    }
});

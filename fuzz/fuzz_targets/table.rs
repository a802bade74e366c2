//! Input tables, with their columns bound to inputs.

#![no_main]

use std::sync::LazyLock;

use fmuloop::System;
use fmuloop_fuzz::{shown, write};

static SYSTEM: LazyLock<System> = LazyLock::new(|| System::open("Switch").unwrap());

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Some(system) = shown(SYSTEM.clone().drive_from(write("table.csv", bytes))) {
        shown(system.check());
    }
});

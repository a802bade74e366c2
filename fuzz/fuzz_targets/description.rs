//! `modelDescription.xml`, and the values that its variables are then given.

#![no_main]

use fmuloop_fuzz::{check, shown, write};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some(mut system) = check(&write("modelDescription.xml", bytes)) else { return };
    let scalars = [("real_in", "20 degC"), ("integer_in", "3"), ("fault.kind", "fail")];
    for (name, value) in scalars.into_iter().chain([("n", "3"), ("B", "[1 2; 3 4; 5 6]")]) {
        shown(system.set(name, value));
    }
    shown(system.connect("real_out", "real_in"));
    shown(system.connect("through", "u"));
    shown(system.check());
});

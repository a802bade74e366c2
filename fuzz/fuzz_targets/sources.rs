//! The `buildDescription.xml` of a source FMU. Nothing is compiled.

#![no_main]

use fmuloop_fuzz::{check, write_fmu};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let files = [
        ("modelDescription.xml", &include_bytes!("../../tests/fixtures/fmi3/lags.xml")[..]),
        ("sources/buildDescription.xml", bytes),
        ("sources/a.c", b""),
        ("sources/lib/b.cpp", b""),
    ];
    check(&write_fmu("sources.fmu", &files));
});

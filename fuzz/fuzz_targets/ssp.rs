//! An `.ssd` file beside two small FMUs, which it can name as `a.fmu` and `b.fmu`.

#![no_main]

use std::io::{Cursor, Write};
use std::sync::Once;

use fmuloop_fuzz::{assert_round_trip, check, write};
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

const DESCRIPTION: &str = include_str!("../../tests/fixtures/strict.xml");

fn fmu(description: &str) -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in [("modelDescription.xml", description), ("binaries/linux64/strict.so", "")]
    {
        zip.start_file(name, SimpleFileOptions::default()).unwrap();
        zip.write_all(text.as_bytes()).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    static FMUS: Once = Once::new();
    FMUS.call_once(|| {
        write("a.fmu", &fmu(DESCRIPTION));
        write("b.fmu", &fmu(&DESCRIPTION.replace(r#"unit="Celsius""#, r#"unit="K""#)));
    });
    if let Some(system) = check(&write("system.ssd", bytes)) {
        assert_round_trip(&system);
    }
});

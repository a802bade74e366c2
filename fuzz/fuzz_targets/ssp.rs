//! An `.ssd` file beside small FMUs: `a.fmu` and `b.fmu`, and `lags.fmu` with the arrays of FMI 3.

#![no_main]

use std::sync::Once;

use fmuloop_fuzz::{assert_round_trip, check, write, write_model};

const DESCRIPTION: &str = include_str!("../../tests/fixtures/strict.xml");

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    static FMUS: Once = Once::new();
    FMUS.call_once(|| {
        write_model("a.fmu", DESCRIPTION);
        write_model("b.fmu", &DESCRIPTION.replace(r#"unit="Celsius""#, r#"unit="K""#));
        write_model("lags.fmu", include_str!("../../tests/fixtures/fmi3/lags.xml"));
    });
    if let Some(system) = check(&write("system.ssd", bytes)) {
        assert_round_trip(&system);
    }
});

//! An `OspSystemStructure.xml`, and after a zero byte the variable groups of `Integrator.fmu`.

#![no_main]

use std::sync::Once;

use fmuloop_fuzz::{assert_round_trip, check, write, write_model};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    static FMUS: Once = Once::new();
    FMUS.call_once(|| {
        let model = include_str!("../../tests/fixtures/strict.xml");
        let renamed = model.replace("real_in", "u").replace("real_out", "y");
        write_model("Integrator.fmu", &renamed);
        write_model("mass.fmu", include_str!("../../tests/fixtures/fmi1.xml"));
        write_model("lags.fmu", include_str!("../../tests/fixtures/fmi3/lags.xml"));
    });
    let mut parts = bytes.splitn(2, |&byte| byte == 0);
    let structure = write("OspSystemStructure.xml", parts.next().unwrap_or_default());
    write("Integrator_OspModelDescription.xml", parts.next().unwrap_or_default());
    if let Some(system) = check(&structure) {
        assert_round_trip(&system);
    }
});

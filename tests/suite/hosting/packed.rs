//! Other tools' FMUs inside a packed system.

use super::{BINARY, Entry, Specimen, finals, number, wire, wire_until};
use crate::packing::described;
use crate::support::{assert_close, assert_mentions};

#[test]
fn it_offers_only_what_all_parts_can_do() {
    let sandbox = Specimen::that("nothing").alone();
    wire(&sandbox, &["a.fmu = 'a.fmu'", "sum = { model = 'Integrator', inputs.u = 'a.y' }"]);
    assert_mentions(
        sandbox.run(&["export", "loop.toml", "-o", "loop.fmu"]).stderr,
        &["`a` does not offer Model Exchange"],
    );
    let packed = described(&sandbox, "loop.fmu");
    assert!(packed.model_exchange.is_none() && !packed.co_simulation.unwrap().saves_state);
    let [flat, packed] =
        ["loop.toml", "loop.fmu"].map(|it| finals(&sandbox, &[it, "--set=a.wanted=heat"]).0);
    assert_eq!(flat, packed);

    let windows = Specimen::that("nothing")
        .without(BINARY)
        .with("binaries/win64/quirky.dll", Entry::File(b"MZ".into()));
    windows.save(&sandbox, "a.fmu");
    sandbox.fails(
        &["export", "loop.toml", "-o", "loop.fmu"],
        2,
        &["`a` has no binary for", "loop.toml:2"],
    );
}

#[test]
fn messages_and_doubts_come_out_with_the_name_of_their_part() {
    let sandbox = Specimen::that("complains").alone();
    wire(
        &sandbox,
        &[
            "wave = { model = 'Sine', parameters.period = 7.0 }",
            "pump = { fmu = 'a.fmu', inputs.u = 'wave.y' }",
        ],
    );
    sandbox.ok(&["export", "loop.toml", "--stop=10", "--step=1", "-o", "loop.fmu"]);
    assert_mentions(
        finals(&sandbox, &["loop.fmu"]).1,
        &["loop: pump: no table at 0", "the step is too long for the wire"],
    );

    Specimen::that("explains-if-asked").save(&sandbox, "a.fmu");
    sandbox.ok(&["export", "loop.toml", "-o", "loop.fmu"]);
    sandbox.fails(&["run", "loop.fmu", "--log"], 1, &["`pump`: the pump left its curve"]);
}

#[test]
fn arrays_keep_their_lengths_and_two_instances_their_own_states() {
    let sandbox = Specimen::fmi3("lags").alone();
    wire_until(
        &sandbox,
        1,
        &["a = { fmu = 'a.fmu', parameters = { n = 3, B = [[1, 0], [0, 1], [2, 5]] } }"],
    );
    sandbox.ok(&["export", "loop.toml", "-o", "inner.fmu"]);
    wire_until(
        &sandbox,
        1,
        &[
            "one = { fmu = 'inner.fmu', inputs.'a.u[1]' = 2 }",
            "two = { fmu = 'inner.fmu', inputs.'a.u[1]' = -3 }",
        ],
    );
    let (values, said) = finals(&sandbox, &["loop.toml"]);
    assert_eq!(said, "");
    assert_close(number(&values, "one.a.x[3]"), 4.0 * (1.0 - f64::exp(-1.0)), 1e-6);
    assert_close(number(&values, "two.a.x[3]"), -6.0 * (1.0 - f64::exp(-1.0)), 1e-6);
}

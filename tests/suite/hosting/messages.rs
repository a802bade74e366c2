//! What an FMU logs reaches the user, in this process or from a worker.

use super::{Specimen, finals};
use crate::support::assert_mentions;

const EITHER_PROCESS: [&str; 2] = ["--start=0", "--isolate"];

#[test]
fn errors_of_a_run_that_goes_on_are_shown_and_their_repeats_folded() {
    let sandbox = Specimen::that("complains").alone();
    for flag in EITHER_PROCESS {
        let said = finals(&sandbox, &["a.fmu", "--stop=1000", flag]).1;
        assert_mentions(
            &said,
            &["no table at 0,", "997 more like it, the last being: no table at 999,", "left open"],
        );
        assert_eq!(said.lines().count(), 5, "{said}");
    }
    let sweep = ["sweep", "a.fmu", "--vary=u=1,2", "--metric=y", "-o", "cases"];
    sandbox.fails(&sweep, 0, &["2 of 2 cases gave warnings", "no table at 0"]);
    assert_mentions(sandbox.read("cases/results.csv"), &["no table at 0"]);
    sandbox.fails(
        &["tune", "a.fmu", "--vary=u=1..2", "--metric=y", "--runs=12"],
        0,
        &["no table at 0"],
    );
}

#[test]
fn a_failure_shows_the_last_messages_or_how_to_get_some() {
    let [quiet, mild] =
        ["explains-if-asked", "explains-as-ok"].map(|it| Specimen::that(it).alone());
    for flag in EITHER_PROCESS {
        quiet.fails(&["run", "a.fmu", flag], 1, &["gave no reason", "--log"]);
        quiet.fails(&["run", "a.fmu", flag, "--log"], 1, &["the pump left its curve"]);
        mild.fails(&["run", "a.fmu", flag], 1, &["its last messages: the integrator failed"]);
    }
    quiet.write("loop.toml", "experiment.log = true\ncomponents.a.fmu = 'a.fmu'");
    quiet.fails(&["run", "loop.toml"], 1, &["the pump left its curve"]);
}

#[test]
fn the_logger_follows_no_pointer_that_it_did_not_hand_out() {
    let sandbox = Specimen::that("loses-its-pointer").alone();
    for flag in EITHER_PROCESS {
        assert_eq!(finals(&sandbox, &["a.fmu", flag]).1, "warning: quirky: sample 0\n");
        assert_mentions(finals(&sandbox, &["a.fmu", flag, "--log"]).1, &["log: quirky: sample 1"]);
    }
}

#[test]
fn flaws_that_a_user_cannot_mend_are_for_check_alone() {
    let sandbox = Specimen::that("").saying("\"true\"", "\"True\"").alone();
    assert_eq!(finals(&sandbox, &["a.fmu"]).1, "");
    sandbox.fails(&["check", "a.fmu"], 0, &["InitialUnknowns", "True"]);
}

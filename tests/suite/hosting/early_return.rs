//! FMI 3's Event Mode and early return, on a bucket that tips.

use super::{Specimen, finals, number};
use crate::support::{ALGORITHMS, assert_close, assert_mentions, column};

/// When the bucket has taken this much, at a rate of 1.5 that doubles at 2.3 s.
fn time_of(amount: f64) -> f64 {
    f64::min(amount / 1.5, 2.3 + (amount - 1.5 * 2.3) / 3.0)
}

#[test]
fn no_event_within_a_step_is_lost() {
    let sandbox = Specimen::fmi3("bucket").alone();
    let algorithms = ALGORITHMS.map(|algorithm| format!("--algorithm={algorithm}"));
    for flag in
        algorithms.iter().map(String::as_str).chain(["--step=4", "--step=0.03", "--isolate"])
    {
        let (values, _) = finals(&sandbox, &["a.fmu", flag]);
        assert_close(number(&values, "level"), 1.5 * 2.3 + 3.0 * 1.7 - 8.0, 1e-12);
        assert_eq!(number(&values, "tips"), 8.0);
        assert_close(number(&values, "tipped_at"), time_of(8.0), 1e-12);
    }
}

#[test]
fn rows_stay_on_their_grid() {
    let sandbox = Specimen::fmi3("bucket").alone();
    let csv = sandbox.ok(&["run", "a.fmu", "--stop=1.5", "-o", "-"]);
    assert_eq!(column(&csv, "time"), [0.0, 0.5, 1.0, 1.5]);
    assert_eq!(column(&csv, "tips"), [0.0, 0.0, 1.0, 2.0]);
}

#[test]
fn an_event_can_end_the_run() {
    let sandbox = Specimen::fmi3("bucket").alone();
    let outcome = sandbox.run(&["run", "a.fmu", "--set=last=2", "-o", "-"]);
    assert_eq!(outcome.status, 0);
    assert_mentions(outcome.stderr, &["`bucket` ended the run"]);
    assert_eq!(column(&outcome.stdout, "time"), [0.0, 0.5, 1.0, time_of(2.0)]);
}

#[test]
fn returning_early_for_ever_is_an_error() {
    let sandbox = Specimen::fmi3_sources("bucket")
        .built_with("<PreprocessorDefinition name='STALLS'/>")
        .alone();
    sandbox.fails(&["run", "a.fmu"], 1, &["returns early without moving on, at t = 0 s"]);
}

#[test]
fn one_that_refuses_the_event_mode_that_it_declares_runs_without() {
    let declared =
        Specimen::fmi3_sources("lags").saying("<CoSimulation", "<CoSimulation hasEventMode='true'");
    let sandbox = declared.built_with("<PreprocessorDefinition name='LACKS_EVENT_MODE'/>").alone();
    let (values, said) = finals(&sandbox, &["a.fmu", "--set=u=[1,0]"]);
    assert_close(number(&values, "x[1]"), -f64::exp_m1(-1.0), 1e-12);
    assert_mentions(said, &["refuses the Event Mode"]);
}

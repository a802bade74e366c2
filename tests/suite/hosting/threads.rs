//! Which threads the steps run on.

use super::{Specimen, TWO_OF_A, finals, number, wire};
use crate::support::{Sandbox, assert_mentions, column};

#[test]
fn slow_components_step_on_different_threads_unless_one_is_asked_for() {
    // After each step, its `y` identifies the thread that took it.
    let sandbox = Specimen::that("names-its-thread").alone();
    wire(&sandbox, &TWO_OF_A);
    let threads = |flag: &str| {
        let csv = sandbox.ok(&["run", "loop.toml", "--stop=200", flag, "-o", "-"]);
        ["a.y", "b.y"].map(|name| column(&csv, name).split_off(1))
    };
    let [a, b] = threads("--threads=2");
    assert_ne!(a, b, "each step of both ran on the same thread");
    let [a, b] = threads("--threads=1");
    assert_eq!([a.as_slice(), b.as_slice()], [[a[0]; 200].as_slice(); 2]);
}

#[test]
fn threads_are_used_only_where_they_are_safe_or_asked_for() {
    let run = |sandbox: &Sandbox, flag: &str| {
        wire(sandbox, &TWO_OF_A);
        let (values, said) = finals(sandbox, &["loop.toml", "--step=0.125", "--stop=8", flag]);
        ([number(&values, "a.y"), number(&values, "b.y")], said)
    };
    for quirk in ["shares-scratch", "keeps-to-its-thread"] {
        for flag in ["--start=0", "--isolate", "--threads=1"] {
            assert_eq!(run(&Specimen::that(quirk).alone(), flag).0, [8.0, 800.0], "{quirk} {flag}");
        }
    }
    let sandbox = Specimen::that("digs").alone();
    let (values, said) = run(&sandbox, "--threads=3");
    assert_eq!(values, [56.0; 2]);
    assert_mentions(said, &["on 3 threads"]);
    sandbox.ok(&["tune", "a.fmu", "--vary=u=2..3", "--metric=y", "--runs=12"]);
    sandbox.fails(&["run", "loop.toml", "--threads=0"], 2, &["--threads", "from 1 to"]);
}

#[test]
fn a_run_goes_on_to_its_end_when_threads_no_longer_pay() {
    // Its one long step, well after the slow ones, ends the turn of the threads.
    let sandbox = Specimen::that("starts-slowly").alone();
    wire(&sandbox, &TWO_OF_A);
    let (values, said) = finals(&sandbox, &["loop.toml", "--stop=2200", "--threads=2"]);
    assert_mentions(said, &["on 2 threads"]);
    assert_eq!(number(&values, "a.y"), 2200.0);
}

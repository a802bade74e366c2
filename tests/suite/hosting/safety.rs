//! A run's own output and files survive what an FMU does to the process.

use std::io::{BufRead, BufReader};
use std::os::unix::process::ExitStatusExt;
use std::process::Stdio;

use super::{Specimen, finals, number, wire};
use crate::faults::{assert_tidy, signal};
use crate::support::{PROGRAM, assert_mentions, column};

#[test]
fn what_an_fmu_prints_goes_to_standard_error() {
    let sandbox = Specimen::that("prints").alone();
    for output in ["-", "/dev/stdout"] {
        let outcome = sandbox.run(&["run", "a.fmu", "--record=y", "-o", output]);
        assert_eq!(outcome.stdout, "time,y\n0.0,0.0\n1.0,1.0\n2.0,2.0\n");
        assert_mentions(outcome.stderr, &["hello", "stepping"]);
    }
    // It also reads standard input, where a worker gets its requests.
    assert_eq!(number(&finals(&sandbox, &["a.fmu", "--isolate"]).0, "y"), 2.0);
    sandbox.ok(&["sweep", "a.fmu", "--vary=u=1,2", "--metric=y", "-j1", "-o", "cases"]);
}

#[test]
fn a_change_of_folder_moves_no_file() {
    let sandbox = Specimen::that("moves").alone();
    Specimen::that("").save(&sandbox, "b.fmu");
    wire(&sandbox, &["a.fmu = 'a.fmu'", "b.fmu = 'b.fmu'"]);
    sandbox.fails(
        &["run", "loop.toml", "-o", "out.csv", "--report", "out.html"],
        0,
        &["changed the working folder"],
    );
    assert_eq!(column(&sandbox.read("out.csv"), "b.y"), [0.0, 1.0, 2.0]);
    assert_mentions(sandbox.read("out.html"), &["a.y"]);
    sandbox.ok(&["sweep", "a.fmu", "--vary=u=1,2,3", "--metric=y", "-j1", "-o", "cases"]);
    assert_eq!(column(&sandbox.read("cases/results.csv"), "y"), [2.0, 4.0, 6.0]);
    sandbox.ok(&[
        "tune",
        "a.fmu",
        "--vary=u=1..2",
        "--metric=y",
        "--runs=12",
        "-o",
        "best.toml",
        "--report",
        "best.html",
    ]);
    assert!(sandbox.path("best.html").exists());
    assert_eq!(number(&finals(&sandbox, &["best.toml"]).0, "quirky.y"), 2.0);
    assert_tidy(&sandbox);
}

#[test]
fn unloading_does_not_crash_a_finished_run() {
    let sandbox = Specimen::that("leaves-a-thread").alone();
    assert_eq!(finals(&sandbox, &["a.fmu"]).1, "");
    sandbox.ok(&["tune", "a.fmu", "--vary=u=1..2", "--metric=y", "--runs=9"]);
    let sandbox = Specimen::that("crashes-on-unloading").alone();
    assert_mentions(finals(&sandbox, &["a.fmu"]).1, &["as it was unloaded; the results are whole"]);
    assert_tidy(&sandbox);
}

#[test]
fn one_sigterm_ends_a_stuck_run_and_keeps_its_rows() {
    let sandbox = Specimen::that("hangs").alone();
    let mut command = sandbox.command(PROGRAM, &["run", "a.fmu", "--stop=9", "-o", "out.csv"]);
    let mut child = command.stderr(Stdio::piped()).spawn().unwrap();
    let mut said = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    assert_eq!(said.next().unwrap(), "stuck");
    signal("TERM", &child);
    assert_mentions(said.next().unwrap(), &["error: terminated"]);
    assert_eq!(child.wait().unwrap().code(), Some(1));
    assert_eq!(column(&sandbox.read("out.csv"), "y"), [0.0, 1.0, 2.0, 3.0]);
    assert_tidy(&sandbox);
}

#[test]
fn last_words_name_the_fmu_that_ends_the_process() {
    for (quirk, words, end) in [
        (
            "crashes",
            &["`boiler` crashed", "bad index", "last print", "--isolate"][..],
            (None, Some(11)),
        ),
        ("exits", &["`boiler` ended the process", "--isolate"], (Some(1), None)),
    ] {
        let sandbox = Specimen::that(quirk).alone();
        Specimen::that("").save(&sandbox, "b.fmu");
        wire(&sandbox, &["pump.fmu = 'b.fmu'", "boiler.fmu = 'a.fmu'"]);
        let run = ["run", "loop.toml", "--stop=9", "-o", "out.csv"];
        let output = sandbox.command(PROGRAM, &run).output().unwrap();
        assert_mentions(String::from_utf8_lossy(&output.stderr), words);
        assert_eq!((output.status.code(), output.status.signal()), end);
        assert_eq!(column(&sandbox.read("out.csv"), "boiler.y"), [0.0, 1.0, 2.0, 3.0]);
        assert_tidy(&sandbox);
    }
    let isolated = ["run", "a.fmu", "--stop=9", "--isolate"];
    Specimen::that("crashes").alone().fails(&isolated, 1, &["bad index", "crashed in fmi2DoStep"]);
}

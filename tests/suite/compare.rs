//! `compare`, the kinds of result file, and a sweep's curves.

use serde_json::Value;

use crate::support::{Sandbox, assert_close, assert_mentions, column};

fn sampled(step: f64, signal: impl Fn(f64) -> f64) -> String {
    let times = (0..=(10.0 / step).round() as u32).map(|row| f64::from(row) * step);
    "time,y\n".to_owned()
        + &String::from_iter(times.map(|time| format!("{time},{}\n", signal(time))))
}

/// The difference in `y` as a share of its range, which also has to decide the exit status.
fn share(reference: &str, other: &str) -> f64 {
    let sandbox = Sandbox::new();
    sandbox.write("a.csv", reference);
    sandbox.write("b.csv", other);
    let outcome = sandbox.run(&["compare", "a.csv", "b.csv", "--json"]);
    let answer: Value = serde_json::from_str(&outcome.stdout).expect(&outcome.stderr);
    let share = answer["differences"]["y"].as_f64().unwrap();
    assert_eq!(outcome.status, i32::from(share > 0.01));
    share
}

#[test]
fn the_grid_makes_no_difference_and_an_offset_makes_its_own_at_any_scale() {
    for (size, level) in [(1.0, 0.0), (-1e-6, 0.0), (3.0, 290.0), (1e9, -1e9)] {
        for (own, other) in [(0.01, 0.25), (0.25, 0.01), (0.1, 0.125), (0.1, 0.1)] {
            let wave = |time: f64| level + size * time.sin();
            let reference = sampled(own, wave);
            assert!(share(&reference, &sampled(other, wave)) < 1e-6);
            let shifted = sampled(other, |time| wave(time) + 0.1 * size);
            assert_close(share(&reference, &shifted), 0.05, 1e-3);
        }
    }
}

#[test]
fn a_jump_counts_only_where_the_rows_prove_it_came_at_another_time() {
    let jump = |at: f64| move |time: f64| 0.01 * time + f64::from(time >= at);
    let event = "time,y\n0,0\n5.03,0.0503\n5.03,1.0503\n10,1.1\n";
    for reference in [sampled(0.01, jump(5.03)), event.to_owned()] {
        assert!(share(&reference, &sampled(0.25, jump(5.03))) < 1e-9);
        assert!(share(&reference, &sampled(0.25, jump(6.0))) > 0.8);
    }
    let spike = sampled(0.1, |time| jump(5.03)(time) + f64::from((time - 2.0).abs() < 0.01));
    assert!(share(&sampled(0.1, jump(5.03)), &spike) > 0.8);
}

#[test]
fn files_that_cannot_be_compared_do_not_pass() {
    let sandbox = Sandbox::new();
    sandbox.write("a.csv", "time,y [K]\n0,1\n1,2\n");
    for (other, cause) in [
        ("time,x\n0,1\n1,2\n", "no variable in common"),
        ("time,y\n5,1\n6,2\n", "no time in common"),
        ("time,y [kg]\n0,1\n1,2\n", "in kg"),
        ("time,y\n0,1\n1,NaN\n", "b.csv:3"),
    ] {
        sandbox.write("b.csv", other);
        sandbox.fails(&["compare", "a.csv", "b.csv"], 2, &[cause]);
    }
}

#[test]
fn every_kind_of_result_file_reads_back_as_the_same_run() {
    let sandbox = Sandbox::new();
    let run =
        |flags: &[&str]| sandbox.ok(&[&["run", "house-heating-pi", "--stop=2h"], flags].concat());
    run(&["-o", "shown.csv", "--display-units"]);
    assert_mentions(sandbox.read("shown.csv"), &["house.room_temperature [degC]"]);
    run(&["-o", "a.mat"]);
    for file in ["a.csv", "a.tsv", "a.parquet"] {
        run(&["-o", file]);
        sandbox.ok(&["compare", file, "a.mat", "--tolerance=0"]);
    }
    sandbox.ok(&["compare", "a.mat", "shown.csv", "--tolerance=1e-9"]);
    run(&["-o", "b.parquet", "--set=pid.gain=50"]);
    sandbox.fails(&["compare", "a.mat", "b.parquet"], 1, &["b.parquet", "of its range"]);
    sandbox.fails(&["run", "Sine", "-o", "a.xlsx"], 2, &[".parquet"]);
    assert!(!sandbox.path("a.xlsx").exists());
}

#[test]
fn a_sweep_keeps_the_curve_of_each_case() {
    let sandbox = Sandbox::new();
    let sweep = ["sweep", "FirstOrder", "--set=u=1", "--vary=time_constant=1,4", "--metric=y"];
    sandbox.ok(&[&sweep[..], &["--curves", "-o", "out", "--report=all.html"]].concat());
    for (case, lag) in [(1, 1.0), (2, 4.0)] {
        let curve = sandbox.read(&format!("out/curves/{case}.csv"));
        assert_eq!(column(&curve, "time").len(), 1001);
        for (time, y) in column(&curve, "time").into_iter().zip(column(&curve, "y")) {
            assert_close(y, 1.0 - f64::exp(-time / lag), 1e-7);
        }
    }
    assert!(sandbox.read("all.html").contains("Curves of 2 cases, by time_constant"));
}

#[test]
fn a_run_that_broke_off_fails_and_a_late_jump_is_told_of() {
    let sandbox = Sandbox::new();
    let whole = sampled(0.1, |time| f64::from(time > 5.05));
    sandbox.write("a.csv", &whole);
    sandbox.write("short.csv", &whole[..whole.trim_end().rfind('\n').unwrap()]);
    sandbox.fails(&["compare", "a.csv", "short.csv"], 1, &["covers", "--partial"]);
    sandbox.ok(&["compare", "a.csv", "short.csv", "--partial"]);
    sandbox.write("late.csv", sampled(0.1, |time| f64::from(time > 5.15)).replace('y', "Y"));
    sandbox.fails(&["compare", "a.csv", "late.csv"], 0, &["a row apart", "--strict"]);
    sandbox.fails(&["compare", "a.csv", "late.csv", "--strict"], 1, &["of its range"]);
}

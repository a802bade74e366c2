//! Runs that end badly: one message, the right status, whole rows, and nothing left behind.
#![cfg(target_os = "linux")]

use std::fs;
use std::io::{BufRead, BufReader, Read};
use std::process::{Child, Output, Stdio};

use crate::foreign::with_crashing_fmu;
use crate::support::{PROGRAM, Sandbox, assert_mentions, column};

const ENDLESS: [&str; 6] = ["run", "crashing.fmu", "--stop=1e9", "--step=1", "-o", "-"];

#[track_caller]
fn assert_ends(output: &Output, status: i32, message: &str) {
    let text = String::from_utf8_lossy(&output.stderr);
    assert_eq!((output.status.code(), text.matches("error:").count()), (Some(status), 1), "{text}");
    assert_mentions(text, &[message]);
}

#[track_caller]
fn assert_whole_rows(csv: &str) {
    let widths = Vec::from_iter(csv.lines().map(|line| line.matches(',').count()));
    assert!(
        widths.len() > 1 && csv.ends_with('\n') && widths.iter().all(|&width| width == widths[0])
    );
}

fn workers_in(sandbox: &Sandbox) -> usize {
    let folder = sandbox.path("").canonicalize().unwrap();
    let processes = fs::read_dir("/proc").unwrap().flatten();
    processes
        .filter(|process| fs::read_link(process.path().join("cwd")).is_ok_and(|own| own == folder))
        .count()
}

#[track_caller]
pub fn assert_tidy(sandbox: &Sandbox) {
    let names = fs::read_dir(sandbox.path("")).unwrap().map(|entry| entry.unwrap().file_name());
    assert_eq!(names.filter(|name| name.to_string_lossy().starts_with("fmuloop-")).count(), 0);
    assert_eq!(workers_in(sandbox), 0);
}

/// An isolated run that has written its header.
fn under_way(sandbox: &Sandbox, flags: &[&str]) -> (Child, BufReader<impl Read + use<>>, String) {
    let mut command = sandbox.command(PROGRAM, &[&ENDLESS, flags, &["--isolate"]].concat());
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let (mut rows, mut header) = (BufReader::new(child.stdout.take().unwrap()), String::new());
    rows.read_line(&mut header).unwrap();
    assert_eq!(workers_in(sandbox), 2);
    (child, rows, header)
}

pub fn signal(name: &str, child: &Child) {
    let script = format!("kill -{name} {}", child.id());
    assert!(std::process::Command::new("sh").args(["-c", &script]).status().unwrap().success());
}

#[test]
fn an_isolated_fmu_may_exit_crash_or_hang() {
    let sandbox = with_crashing_fmu();
    for (trigger, message) in [
        (13, "ended its process in fmi2DoStep (exit status: 13)"),
        (6, "crashed in fmi2DoStep (signal: 6"),
        (99, "fmi2DoStep did not return within the time limit of 3 s"),
    ] {
        let changes = format!("changes = [{{ time = 3, set.boiler.real_in = {trigger} }}]");
        let boiler = "[components.boiler]\nfmu = 'crashing.fmu'\nisolate = true";
        sandbox.write(
            "plant.toml",
            format!("[experiment]\nstop = 9\nstep = 1\ntime_limit = 3\n{changes}\n{boiler}"),
        );
        let output = sandbox.command(PROGRAM, &["run", "plant.toml", "-o", "-"]).output().unwrap();
        assert_ends(&output, 1, "the step from t = 2 s failed: `boiler`");
        assert_ends(&output, 1, message);
        assert_eq!(column(str::from_utf8(&output.stdout).unwrap(), "time"), [0.0, 1.0, 2.0]);
        assert_tidy(&sandbox);
    }
}

#[test]
fn isolation_changes_no_result_of_any_algorithm() {
    let sandbox = Sandbox::new();
    sandbox.write("pair.toml", include_str!("../fixtures/stiff-pair.toml"));
    for algorithm in ["auto", "gauss-seidel", "jacobi", "iterative", "adaptive"] {
        let run =
            ["run", "pair.toml", "--stop=0.05", "--algorithm", algorithm, "-o", "-", "--isolate"];
        assert_eq!(sandbox.ok(&run), sandbox.ok(&run[..7]));
    }
}

#[test]
fn ctrl_c_ends_a_run_after_a_whole_row() {
    let sandbox = with_crashing_fmu();
    let (child, mut rows, mut csv) = under_way(&sandbox, &["--real-time=100"]);
    signal("INT", &child);
    rows.read_to_string(&mut csv).unwrap();
    let reached = column(&csv, "time").pop().unwrap();
    assert_ends(&child.wait_with_output().unwrap(), 1, &format!("interrupted at t = {reached} s"));
    assert_whole_rows(&csv);
    assert_tidy(&sandbox);
}

#[test]
fn ctrl_c_ends_a_run_that_waits_for_the_clock_or_for_a_worker() {
    let sandbox = with_crashing_fmu();
    for flags in [["--real-time=1e-9", "--set=real_in=0"], ["--real-time", "--set=real_in=99"]] {
        let (child, _rows, _) = under_way(&sandbox, &[&flags[..], &["--time-limit=1e9"]].concat());
        signal("INT", &child);
        assert_ends(&child.wait_with_output().unwrap(), 1, "interrupted");
        assert_tidy(&sandbox);
    }
}

#[test]
fn a_closed_pipe_ends_a_run() {
    let sandbox = with_crashing_fmu();
    let (child, rows, _) = under_way(&sandbox, &["--real-time=100"]);
    drop(rows);
    assert_ends(&child.wait_with_output().unwrap(), 1, "cannot write to standard output");
    assert_tidy(&sandbox);
}

#[test]
fn a_full_disk_leaves_whole_rows() {
    let sandbox = Sandbox::new();
    // A limit on the size of files stands in for the disk. It leaves room for the FMU's binary.
    let script =
        "trap '' XFSZ; ulimit -f 9999; exec \"$0\" run Sine --stop=1e9 --step=0.01 -o wave.csv";
    let output = sandbox.command("sh", &["-c", script, PROGRAM]).output().unwrap();
    assert_ends(&output, 1, "cannot write wave.csv");
    let csv = sandbox.read("wave.csv");
    assert_whole_rows(&csv);
    assert!(csv.len() % 512 > 450 || csv.len().is_multiple_of(512), "rows that fitted are lost");
    assert_tidy(&sandbox);
    sandbox.fails(&["run", "Sine", "--report", "/dev/full"], 1, &["/dev/full", "No space left"]);
}

#[test]
fn a_run_that_fails_to_start_keeps_the_earlier_results() {
    let sandbox = Sandbox::new();
    for name in ["old.csv", "old.html"] {
        sandbox.write(name, "earlier");
    }
    let run = ["run", "Divide", "--set=divisor=0", "-o", "old.csv", "--report", "old.html"];
    sandbox.fails(&run, 1, &["t = 0 s"]);
    assert_eq!([sandbox.read("old.csv"), sandbox.read("old.html")], ["earlier"; 2]);
}

#[test]
fn ctrl_c_ends_a_sweep_that_can_then_resume() {
    let sandbox = with_crashing_fmu();
    let sweep =
        ["sweep", "crashing.fmu", "--vary=real_in=20..30:20000", "--metric=real_out", "-o", "out"];
    let child = sandbox.command(PROGRAM, &sweep).stderr(Stdio::piped()).spawn().unwrap();
    while fs::read(sandbox.path("out/journal/0.done")).unwrap_or_default().is_empty() {
        std::thread::yield_now();
    }
    signal("INT", &child);
    assert_ends(&child.wait_with_output().unwrap(), 1, "the same command resumes");
    assert_tidy(&sandbox);
}

//! `sweep`: its designs, its failures, and resuming.

use std::process::{Command, Stdio};

use crate::design::{json, words};
use crate::support::{Sandbox, assert_close, assert_mentions, column};

const LAG: &str = "sweep FirstOrder --set u=1 --stop 1 --step 0.5 --metric y";

fn table(sandbox: &Sandbox, folder: &str, flags: &str) -> String {
    sandbox.ok(&words(&format!("{LAG} -o {folder} {flags}")));
    sandbox.read(&format!("{folder}/results.csv"))
}

#[test]
fn a_grid_gives_the_closed_form_with_any_number_of_workers() {
    let (sandbox, grid) = (Sandbox::new(), "--vary gain=1,2,5 --vary time_constant=500ms..2:4");
    let results = table(&sandbox, "one", &format!("{grid} -j 1 --report one.html"));
    assert_eq!(results, table(&sandbox, "three", &format!("{grid} -j 3")));
    let [gains, lags, ends] = ["gain", "time_constant", "y"].map(|name| column(&results, name));
    assert_eq!(
        (ends.len(), &gains[3..5], &lags[..4]),
        (12, &[1.0, 2.0][..], &[0.5, 1.0, 1.5, 2.0][..])
    );
    for ((gain, lag), end) in gains.iter().zip(lags).zip(ends) {
        assert_close(end, gain * (1.0 - f64::exp(-1.0 / lag)), 1e-6);
    }
}

#[test]
fn samples_follow_their_distribution_and_their_seed() {
    let sandbox = Sandbox::new();
    let gains = |folder, flags| column(&table(&sandbox, folder, flags), "gain");
    let mut slices =
        Vec::from_iter(gains("a", "--vary gain=0..20 --latin 20").iter().map(|&gain| gain as u8));
    assert!(!slices.is_sorted());
    slices.sort_unstable();
    assert_eq!(slices, Vec::from_iter(0..20));

    let normal = gains("b", "--vary gain=normal(10,2) --random 400 --seed 1");
    assert_close(normal.iter().sum::<f64>() / 400.0, 10.0, 0.3);
    assert_close(normal.iter().map(|gain| (gain - 10.0).powi(2)).sum::<f64>() / 400.0, 4.0, 0.85);
    assert_eq!(gains("c", "--vary gain=normal(10,2) --random 3 --seed 1"), normal[..3]);
    assert_ne!(gains("d", "--vary gain=normal(10,2) --random 3 --seed 2"), normal[..3]);
}

#[test]
fn a_table_of_cases_may_hold_units_and_a_case_that_fails() {
    let sandbox = Sandbox::new();
    sandbox
        .write("cases.csv", "\u{feff}gain;time_constant [min]\r\n2;1\r\n\r\n3;-1\r\n#REF!;1\r\n");
    let results = table(&sandbox, "out", "--cases cases.csv");
    assert_mentions(
        results,
        &[
            "case,gain,time_constant,y,status,message",
            "1,2,60,0.033",
            "2,3,-1 min,,failed,",
            "3,#REF!,60,,failed,",
        ],
    );
    sandbox.write("cases.csv", "gain;u\n1;1\n1.500;1\n");
    let bad = format!("{LAG} -o bad --cases cases.csv");
    sandbox.fails(&words(&bad), 2, &["cases.csv:3", "thousands separator"]);
    sandbox.write("cases.csv", "Trials\ngian\n1\n");
    sandbox.fails(&words(&bad), 2, &["cases.csv:2", "did you mean `gain`"]);
}

#[test]
fn a_slip_in_a_list_leaves_the_folder_free_and_results_show_their_units() {
    let sandbox = Sandbox::new();
    let sweep = |values| {
        format!("sweep house-heating-pi --metric meter.energy -o out --vary pid.gain={values}")
    };
    sandbox.fails(&words(&sweep("1:5")), 2, &["LOW..HIGH:COUNT"]);
    assert_mentions(sandbox.ok(&words(&sweep("500"))), &["10.8", " kWh (case 1)"]);
}

#[test]
fn a_table_of_cases_may_come_from_a_spreadsheet() {
    let sandbox = Sandbox::new();
    sandbox.write("clean.csv", "gain,time_constant\n2.5,90\n-3,30\n");
    sandbox
        .write("saved.csv", "Trials, May\n\ngain;;time_constant;\n-;;min;\n2,5;;1,5;\n-3;;0,5;\n");
    assert_eq!(
        table(&sandbox, "a", "--cases clean.csv"),
        table(&sandbox, "b", "--cases saved.csv")
    );

    sandbox.write("words.csv", "interpolation\nhold\nlinear\n");
    sandbox.ok(&words("sweep TimeTable --metric y --cases words.csv -o c"));
    assert_mentions(sandbox.read("c/results.csv"), &["\n1,hold,", "\n2,linear,"]);
}

#[test]
#[cfg(target_os = "linux")]
fn a_crash_and_a_hang_are_rows() {
    let sandbox = crate::foreign::with_crashing_fmu();
    let command = "sweep crashing.fmu --vary real_in=1,2,13,3,99,4 --metric real_out --timeout 2";
    sandbox.ok(&words(&format!("{command} --stop 1 --step 0.5 -j 1 -o out")));
    let rows = ["2,2,2,ok", "3,13,,crashed", "4,3,3,ok", "5,99,,timeout", "6,4,4,ok"];
    assert_mentions(sandbox.read("out/results.csv"), &rows);
}

#[test]
fn a_killed_sweep_resumes_without_losing_or_repeating_a_case() {
    let (sandbox, flags) = (Sandbox::new(), "--vary gain=1..2:600");
    let command = format!("{LAG} -o out {flags}");
    let mut sweep = Command::new(env!("CARGO_BIN_EXE_fmuloop"));
    sweep.args(words(&command)).current_dir(sandbox.path("")).env("TMPDIR", sandbox.path(""));
    let mut sweep = sweep.stdout(Stdio::null()).spawn().unwrap();
    let journal =
        || std::fs::read_to_string(sandbox.path("out/journal/0.done")).unwrap_or_default();
    while journal().lines().count() < 10 && sweep.try_wait().unwrap().is_none() {
        std::thread::yield_now();
    }
    sweep.kill().unwrap();
    sweep.wait().unwrap();
    // As if the kill had also torn the last line.
    let torn = journal()[..journal().len() - 4].to_owned();
    sandbox.write("out/journal/0.done", &torn);

    let finished = torn.matches("]]").count();
    assert_eq!(json(&sandbox, &command)["ran"], 600 - finished);
    assert_eq!(journal().matches("]]").count(), 600);
    assert_eq!(sandbox.read("out/results.csv"), table(&sandbox, "whole", flags));
    assert_eq!(json(&sandbox, &command)["ran"], 0);
}

#[test]
fn another_sweeps_folder_and_bad_flags_are_refused() {
    let sandbox = Sandbox::new();
    let results = table(&sandbox, "out", "--vary gain=1,2");
    for (flags, message) in [
        ("--vary gain=1,3", "another sweep"),
        ("--vary gain=1,2 --set time_constant=2", "another sweep"),
        ("--vary gain=1,2 --metric u", "another sweep"),
        ("--vary gian=1,2", "did you mean `gain`"),
        ("--vary gain=1 --vary gain=2", "twice"),
        ("--vary gain=1..2", "--latin"),
        ("--vary gain=2..1:3", "has to rise"),
        ("--vary gain=1,,2", "empty"),
        ("--vary gain=1..2 --random 0", "not 0"),
    ] {
        sandbox.fails(&words(&format!("{LAG} -o out {flags}")), 2, &[message]);
    }
    assert_eq!(sandbox.read("out/results.csv"), results);
}

#[test]
#[cfg(unix)]
fn a_slurm_job_is_shown_and_not_submitted_again_while_it_is_queued() {
    use std::os::unix::fs::PermissionsExt;
    let sandbox = Sandbox::new();
    let install = |name: &str, script: &str| {
        let path = sandbox.write(name, format!("#!/bin/sh\n{script}"));
        std::fs::set_permissions(path, std::fs::Permissions::from_mode(0o755)).unwrap();
    };
    let sweep = |flags: &str| {
        let command = format!("{LAG} --vary gain=1,2 -o out {flags}");
        let mut sweep = sandbox.command(env!("CARGO_BIN_EXE_fmuloop"), &words(&command));
        let output = sweep.env("PATH", sandbox.path("")).output().unwrap();
        (output.status.code(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
    };
    // The waiting breaks off, and leaves the array in the queue.
    install("sbatch", "echo submitted >> log; echo '4711;north'; exit 1");
    assert_mentions(sweep("--slurm").1, &["Slurm job 4711", "have not run"]);
    install("squeue", r#"case "$*" in *=4711*=north*) echo PENDING; esac"#);
    for flags in ["--slurm", ""] {
        assert_mentions(sweep(flags).1, &["still in Slurm's queue", "scancel 4711"]);
    }
    install("squeue", "echo 'no controller' >&2; exit 1");
    assert_mentions(sweep("--slurm").1, &["cannot tell", "no controller", "slurm-job"]);
    assert_eq!(sandbox.read("log"), "submitted\n");

    install("squeue", "echo 'error: Invalid job id specified' >&2; exit 1");
    let run_task = r#"for word; do [ "$word" = --quiet ] && quiet=1; done
        [ "$quiet" ] || echo 4712
        SLURM_ARRAY_TASK_ID=0 /bin/sh -c "${word#--wrap=}""#;
    install("sbatch", run_task);
    let (status, said) = sweep("--slurm --tasks 1 --sbatch=--quiet --json");
    assert_mentions(said, &[r#""slurm_job": 4712"#, r#""ok": 2"#]);
    assert_eq!((status, &*sandbox.read("out/journal/slurm-job")), (Some(0), "4712\n"));
}

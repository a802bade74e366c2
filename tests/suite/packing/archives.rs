//! One model's archive, and the flags that shape it.

use std::process::Command;

use fmuloop_standard::TypedValue;

use super::{described, file, text, variable, with_role};
use crate::support::{Sandbox, assert_close, assert_mentions, column, repository};

const LICENSES: &str = "documentation/licenses/license.txt";

#[test]
fn every_crate_that_is_linked_in_has_its_licence_text() {
    let sandbox = Sandbox::new();
    for (target, package) in [("Pid", "fmuloop-models"), ("house-heating-pi", "fmuloop-container")]
    {
        sandbox.ok(&["export", target, "-o", "a.fmu"]);
        let licenses = text(&sandbox, "a.fmu", LICENSES);
        assert_mentions(
            &licenses,
            &["Permission is hereby granted", "Apache License", "Redistribution and use"],
        );
        assert!(
            !licenses.contains("has no licence file") && !licenses.contains("no licence is stated")
        );
        let tree =
            ["tree", "--offline", "--edges=normal,no-proc-macro", "--prefix=none", "-p", package];
        let tree =
            Command::new(env!("CARGO")).args(tree).current_dir(repository(".")).output().unwrap();
        let tree = String::from_utf8(tree.stdout).unwrap();
        assert_mentions(&tree, &["nalgebra v"]);
        for line in tree.lines().filter(|line| !line.starts_with("fmuloop-")) {
            let words = Vec::from_iter(line.split(' '));
            assert_mentions(&licenses, &[&format!("\n{} {} (", words[0], &words[1][1..])]);
        }
    }
}

#[test]
fn a_model_has_an_icon_and_is_about_a_megabyte() {
    let sandbox = Sandbox::new();
    for (version, icon) in [("2", "model.png"), ("3", "terminalsAndIcons/icon.png")] {
        sandbox.ok(&["export", "Pid", "--fmi", version, "-o", "a.fmu"]);
        assert!(file(&sandbox, "a.fmu", icon).starts_with(b"\x89PNG"));
        assert!(sandbox.path("a.fmu").metadata().unwrap().len() < 1_150_000);
    }
}

#[test]
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
fn a_binary_goes_under_its_own_processor() {
    let sandbox = Sandbox::new();
    sandbox.ok(&["export", "Gain", "-o", "."]);
    let mut binary = file(&sandbox, "Gain.fmu", "binaries/linux64/Gain.so");
    sandbox.write("x86.so", &binary);
    sandbox.fails(
        &["export", "Gain", "--binary=aarch64-linux=x86.so", "-o", "."],
        2,
        &["no shared library for aarch64-linux"],
    );
    // The header's code for the processor.
    binary[18] = 0xb7;
    sandbox.write("arm.so", &binary);
    sandbox.ok(&["export", "Gain", "--binary=aarch64-linux=arm.so", "-o", "both.fmu"]);
    sandbox.ok(&["export", "Pid", "--fmi=3", "--binary=aarch64-linux=both.fmu", "-o", "."]);
    assert!(file(&sandbox, "Pid.fmu", "binaries/aarch64-linux/Pid.so") == binary);
    assert!(file(&sandbox, "Pid.fmu", "binaries/x86_64-linux/Pid.so") != binary);
    sandbox.fails(
        &["export", "Pid", "--binary=aarch64-darwin=both.fmu", "-o", "."],
        2,
        &["has no binary for aarch64-darwin"],
    );
    sandbox.fails(
        &["export", "gas-lift", "--binary=aarch64-linux=both.fmu", "-o", "."],
        2,
        &["is no system"],
    );
}

#[test]
fn the_inputs_that_are_not_kept_become_parameters_with_their_start_values() {
    let sandbox = Sandbox::new();
    sandbox.ok(&["export", "Pid", "Gain", "--inputs=setpoint,measurement", "-o", "."]);
    let pid = described(&sandbox, "Pid.fmu");
    assert_eq!(with_role(&pid, "input"), ["setpoint", "measurement"]);
    assert_eq!(variable(&pid, "gain_factor").start, Some(TypedValue::Real(1.0)));
    let rows = sandbox.ok(&[
        "run",
        "Pid.fmu",
        "--set=setpoint=2",
        "--set=gain_factor=3",
        "--stop=0",
        "-o",
        "-",
    ]);
    assert_eq!(column(&rows, "y"), [6.0]);
    assert_eq!(sandbox.run(&["check", "Gain.fmu"]).stderr, "");

    sandbox.fails(
        &["export", "Pid", "--inputs=setpont", "-o", "."],
        2,
        &["no input `setpont`", "`setpoint`"],
    );
    sandbox.fails(
        &["export", "StateSpace", "--inputs=u[1]", "--fmi=3", "-o", "."],
        2,
        &["`u` is one array"],
    );
    sandbox.fails(&["export", "Pid", "--fmi=1", "-o", "."], 2, &["2 and 3"]);
}

#[test]
fn in_fmi_3_a_matrix_is_resized_and_given_row_by_row() {
    let sandbox = Sandbox::new();
    sandbox.ok(&["export", "Lookup1D", "--fmi=3", "-o", "."]);
    let run = ["run", "Lookup1D.fmu", "--set=u=1.5", "--set=table_rows=3", "--stop=0", "-o", "-"];
    let rows = sandbox.ok(&[&run[..], &["--set=table=[[0, 10], [1, 20], [3, 60]]"]].concat());
    assert_eq!(column(&rows, "y"), [30.0]);
    sandbox.fails(&run, 1, &["table has a new size, but no new values"]);

    sandbox.ok(&[
        "export",
        "TransferFunction",
        "--fmi=3",
        "--set=denominator=[1, 3, 2]",
        "-o",
        ".",
    ]);
    let rows = sandbox.ok(&["run", "TransferFunction.fmu", "--set=u=2", "--stop=1", "-o", "-"]);
    assert_close(*column(&rows, "y").last().unwrap(), (1.0 - f64::exp(-1.0)).powi(2), 1e-7);
    assert_eq!(with_role(&described(&sandbox, "TransferFunction.fmu"), "structural").len(), 2);
}

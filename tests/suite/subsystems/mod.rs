//! A subsystem gives the numbers of the same system written flat, and a port works as a variable.

mod nestings;
mod port_units;
mod ports;

use fmuloop::System;

use crate::support::{Sandbox, assert_close, assert_mentions, column, manual};

const LAG: &str = "[ports]\nu = 'lag.u'\ny = 'lag.y'\n[components.lag]\nmodel = 'FirstOrder'\n";

fn using(file: &str) -> String {
    format!("[components.a]\nsystem = '{file}'\n")
}

#[test]
fn the_example_of_the_manual_follows_its_closed_form() {
    let sandbox = manual::follow("docs/systems.md");
    let command = "run plant.toml --set demand=3 --set gain=2 --record level --record first.pid.y";
    let csv = sandbox.ok(&Vec::from_iter(command.split(' ').chain(["-o", "-"])));
    for name in ["level", "first.pid.y"] {
        assert_close(*column(&csv, name).last().unwrap(), 3.0, 1e-4);
    }
    // The PI controller cancels the lag, and leaves one of 1 / gain.
    let fast = ["run", "plant.toml", "--set=gain=2", "--set=first.pid.sample_time=1e-3"];
    let csv = sandbox.ok(&[&fast[..], &["--stop=1", "--record=first.level", "-o", "-"]].concat());
    assert_close(*column(&csv, "first.level").last().unwrap(), 1.0 - (-2.0f64).exp(), 1e-3);
    assert_mentions(
        sandbox.ok(&["info", "plant.toml"]),
        &["Ports", "first.pid.gain, second.pid.gain"],
    );
}

#[test]
fn an_inner_file_brings_its_tables_fmus_changes_and_steps() {
    let sandbox = Sandbox::new();
    sandbox.ok(&["export", "Gain", "-o", "parts"]);
    sandbox.write("parts/ramp.csv", "time,u\n0,0\n4,4\n");
    sandbox.write(
        "parts/inner.toml",
        "ports = { y = 'gain.y', u = 'gain.u', k = 'gain.gain' }
        experiment = { stop = 4, step = 1, changes = [{ time = 3, set.k = 10 }] }
        components.gain = { fmu = 'Gain.fmu', step = 2, inputs.u = { table = 'ramp.csv' } }",
    );
    sandbox.write("outer.toml", using("parts/inner.toml") + "parameters.k = 2");
    let csv = sandbox.ok(&["run", "outer.toml", "--record=a.y", "-o", "-"]);
    assert_eq!(column(&csv, "a.y"), [0.0, 0.0, 4.0, 4.0, 40.0]);

    sandbox.fails(&["run", "outer.toml", "-o", "parts/inner.toml"], 2, &["would be overwritten"]);

    sandbox.write("cut.toml", using("parts/inner.toml") + "inputs.k = 'a.y'");
    assert_mentions(
        sandbox.run(&["check", "cut.toml"]).stderr,
        &["replaces the source", "a.gain.gain"],
    );
}

#[test]
fn a_run_warns_where_it_departs_from_an_inner_experiment() {
    let sandbox = Sandbox::new();
    let settings = "experiment = { start = 1, step = 0.1, tolerance = 1e-9, algorithm = 'jacobi' }";
    sandbox.write("inner.toml", format!("{settings}\n{LAG}"));
    sandbox.write("middle.toml", using("inner.toml"));
    sandbox.write("outer.toml", using("middle.toml"));
    let warnings = |flags: &str| {
        let arguments = ["run", "outer.toml"].into_iter().chain(flags.split(' '));
        let outcome = sandbox.run(&Vec::from_iter(arguments));
        assert_eq!(outcome.status, 0, "{}", outcome.stderr);
        outcome.stderr
    };
    assert_mentions(
        warnings("--algorithm=gauss-seidel --step=0.5 --tolerance=1e-6"),
        &["`a.a` asks for start = 1 s", "step = 0.1 s", "algorithm = jacobi", "tolerance = 1e-9"],
    );
    assert!(!warnings("--start=1 --algorithm=jacobi").contains("warning"));
    assert!(!warnings("--step=0.5").contains("step ="), "under auto it only spaces the rows");
}

#[test]
fn mistakes_are_reported_at_their_places() {
    let sandbox = Sandbox::new();
    sandbox.write("lag.toml", LAG);
    sandbox.write("bad.toml", format!("{LAG}parameters.gian = 1\n"));
    sandbox.write("middle.toml", format!("\n{}", using("bad.toml")));
    sandbox.write("circle.toml", using("./outer.toml"));
    let with_port = |port: &str| format!("ports.p = {port}\n{}", using("lag.toml"));
    let cases: [(String, &[&str]); 13] = [
        (using("middle.toml"), &["bad.toml:6", "`gain`", "at middle.toml:3", "at outer.toml:2"]),
        (using("circle.toml"), &["includes itself", "outer.toml -> circle.toml", "circle.toml:2"]),
        (using("gone.toml"), &["cannot read gone.toml", "outer.toml:2"]),
        (using("lag.toml") + "inputs.u = 'a'", &["is a subsystem", "`a.y`"]),
        (using("Gain"), &["no built-in system"]),
        (using("lag.toml") + "inputs.v = 1", &["`a` has no port `v`", "outer.toml:3"]),
        (using("lag.toml") + "inputs = { u = 1, lag.u = 2 }", &["given twice"]),
        (using("lag.toml") + "inputs.y = 1", &["cannot be driven"]),
        (using("lag.toml") + "[components.'a.lag']\nmodel = 'Gain'", &["already a component"]),
        (with_port("['a.u', 'a.y']"), &["only inputs and parameters share a port"]),
        (with_port("[]"), &["needs a variable"]),
        (with_port("'a.lga.u'"), &["no component `a.lga`", "`lag`"]),
        (with_port("{ variable = 'a.u', factor = 0 }"), &["not zero"]),
    ];
    for (text, fragments) in cases {
        sandbox.write("outer.toml", text);
        sandbox.fails(&["check", "outer.toml"], 2, fragments);
    }
}

#[test]
fn small_files_cannot_expand_without_bound() {
    let sandbox = Sandbox::new();
    let chain = |innermost: &str, depth: usize, width: usize| {
        let mut path = sandbox.write("0.toml", innermost);
        for level in 0..depth {
            let uses = (0..width).map(|it| format!("components.c{it}.system = '{level}.toml'\n"));
            path = sandbox.write(&format!("{}.toml", level + 1), String::from_iter(uses));
        }
        System::open(path)
    };
    let gain = "components.g.model = 'Gain'";
    assert!(chain(gain, 16, 1).is_ok());
    assert_mentions(chain(gain, 17, 1).unwrap_err(), &["more than 16 deep"]);
    assert_mentions(chain(gain, 9, 50).unwrap_err(), &["more than 100000 components"]);
    assert_mentions(chain("typo = 1", 16, 10).unwrap_err(), &["unknown key `typo`"]);
    let long = format!(
        "components.s = {{ model = 'Sum', parameters.weights = '{}' }}",
        " ".repeat(1 << 20)
    );
    assert_mentions(chain(&long, 3, 50).unwrap_err(), &["more than 256 MiB"]);
}

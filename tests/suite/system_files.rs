//! Reading and writing TOML, and the messages for its mistakes.

use fmuloop::System;

use crate::support::{Sandbox, assert_mentions};

const ROOM: &str =
    "[components.house]\nmodel = \"HouseHeating\"\n[components.pid]\nmodel = \"Pid\"\n";

#[test]
fn every_misspelt_name_gets_its_file_line_and_likely_fix() {
    let sandbox = Sandbox::new();
    let text = r#"[experiment]
stpo = 10
algorithm = "jakobi"
record = ["house.room_temp", "lag.y"]
[components.house]
model = "HouseHeating"
parameters = { volumen = 50 }
inputs = { floor_heat = "pdi.y", radiator_heat = "lag.y" }
[components.pid]
model = "Pid"
[components.lag]
model = "FirstOrdr"
"#;
    sandbox.write("loop.toml", text);
    let outcome = sandbox.run(&["check", "loop.toml"]);
    let problems: Vec<_> = outcome.stderr.split("error: ").skip(1).collect();
    let expected = [
        (2, "stop"),
        (3, "jacobi"),
        (4, "room_temperature"),
        (7, "volume"),
        (8, "pid"),
        (12, "FirstOrder"),
    ];
    assert_eq!((outcome.status, problems.len()), (2, expected.len()), "{}", outcome.stderr);
    for (problem, (line, name)) in problems.iter().zip(expected) {
        assert_mentions(
            problem,
            &[&format!("loop.toml:{line}:"), &format!("did you mean `{name}`?")],
        );
    }
}

#[test]
fn nonsense_is_refused_before_the_run() {
    for (lines, message) in [
        (
            "inputs = { manual = \"house.air_mass\" }",
            "`house.air_mass` is Real, but `pid.manual` is Boolean",
        ),
        (
            "inputs = { integral_time = \"house.air_mass\" }",
            "is in kg, but `pid.integral_time` is in s",
        ),
        ("inputs = { measurement = \"house.volume\" }", "is no output"),
        ("inputs = { sample_time = 1 }", "give it under `parameters`"),
        ("inputs = { y = \"house.air_mass\" }", "`measurement`"),
        ("inputs = { measurement = \"house\" }", "`house.room_temperature`"),
        ("[components.other]\nmodel = \"x.fmu\"", "`fmu = \"x.fmu\"`"),
        ("inputs = { setpoint = { factor = 2 } }", "needs `from`"),
        ("parameters = { setpoint = 1 }\ninputs = { setpoint = 2 }", "given twice"),
        ("parameters = { y = 1 }", "cannot be set"),
        ("parameters = { sample_time = 0 }", "below its minimum"),
        ("parameters = { sample_time = \"1 kg\" }", "kg does not convert"),
        ("parameters = { sample_time = \"1,5 s\" }", "expected a finite number"),
        ("parameters = { gain = nan }", "expected a finite number"),
        (
            "parameters = { lower_limit = 2, upper_limit = 1 }",
            "lower_limit (2) is above upper_limit (1)",
        ),
        ("step = 0.25\n[experiment]\nstep = 0.1", "is not a multiple of the step"),
        ("[experiment]\nstart = 5\nstop = 1", "not after the start time"),
        ("[experiment]\nstep = 1e-20", "more than 1e12 steps"),
        ("fmu = \"x.fmu\"", "either a `model` or an `fmu`"),
        ("[components.other]\nfmu = \"absent.fmu\"", "cannot read absent.fmu"),
        ("model = \"Gain\"", "duplicate key"),
    ] {
        let error = System::from_toml(&format!("{ROOM}{lines}"))
            .and_then(|system| system.check())
            .unwrap_err();
        assert_mentions(error, &[message, "--> system:"]);
    }
    assert_mentions(
        System::from_toml("format = 2").unwrap_err(),
        &["only format 1", "no components"],
    );
}

#[test]
fn every_built_in_system_survives_being_written_and_read() {
    for (name, _) in fmuloop_models::SYSTEMS {
        let original = System::open(name).unwrap();
        let mut systems = [System::from_toml(&original.to_toml()).unwrap(), original];
        assert_eq!(systems[0].to_toml(), systems[1].to_toml());
        let [copy, original] =
            systems.each_mut().map(|system| system.set_stop(120.0).unwrap().run().unwrap());
        assert!(copy.names().eq(original.names()));
        assert!(
            copy.names().all(|name| copy.values(name).ok() == original.values(name).ok()),
            "{name}"
        );
    }
}

#[test]
fn an_exported_system_finds_its_fmus_and_tables_from_another_folder() {
    let sandbox = Sandbox::new();
    sandbox.ok(&["export", "Gain", "-o", "fmus"]);
    sandbox.write("u.csv", "time,u\n0,0\n10,5\n");
    let changes =
        ["fmus/Gain.fmu", "--set", "gain=3", "--input", "u.csv", "--step", "2.5", "--record", "y"];
    sandbox.ok(&[&["export", "-o", "elsewhere/system.toml"], &changes[..]].concat());
    assert_mentions(sandbox.read("elsewhere/system.toml"), &["../fmus/Gain.fmu", "../u.csv"]);
    let csv = sandbox.ok(&["run", "elsewhere/system.toml", "-o", "-"]);
    assert_eq!(csv, "time,Gain.y\n0.0,0.0\n2.5,3.75\n5.0,7.5\n7.5,11.25\n10.0,15.0\n");
}

#[test]
fn a_system_can_give_variables_names_of_its_own() {
    let sum = "[components.sum]\nmodel = 'Sum'\nnames = { supply = 'u[1]', total = 'y' }\ninputs = { supply = 2, 'u[2]' = 3 }";
    let results =
        System::from_toml(sum).unwrap().record(["sum.supply", "sum.y"]).unwrap().run().unwrap();
    assert_eq!(
        [results.last("sum.supply").unwrap(), results.last("sum.total").unwrap()],
        [2.0, 5.0]
    );
    assert_mentions(
        System::from_toml(&sum.replace("total", "offset")).unwrap_err(),
        &["already has a variable `offset`"],
    );
}

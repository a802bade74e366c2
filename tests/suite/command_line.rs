//! The commands, their output and their exit status.

use serde_json::Value;

use crate::support::{Sandbox, assert_close, assert_mentions, column};

fn json(arguments: &[&str]) -> Value {
    serde_json::from_str(&Sandbox::new().ok(arguments)).unwrap()
}

fn named<'a>(list: &'a Value, name: &str) -> &'a Value {
    list.as_array().unwrap().iter().find(|entry| entry["name"] == name).expect(name)
}

#[test]
fn list_and_info_describe_models_and_systems() {
    let list = json(&["list", "--json"]);
    assert_eq!(named(&list["models"], "Pid")["group"], "control");
    assert!(named(&list["systems"], "house-heating-pi").is_object() && list["studies"].is_array());
    assert_eq!(named(&json(&["info", "Gain", "--json"])["variables"], "y")["feedthrough"][0], "u");
    assert_eq!(
        named(&json(&["info", "house-heating-pi", "--json"])["components"], "house")["model"],
        "HouseHeating"
    );
    let sandbox = Sandbox::new();
    assert_mentions(
        sandbox.ok(&["info", "house-heating-pi"]),
        &["<-  house.room_temperature", "18 degC"],
    );
    let description = sandbox.write("modelDescription.xml", include_str!("../fixtures/strict.xml"));
    assert_mentions(
        sandbox.ok(&["info", description.to_str().unwrap()]),
        &["once per process", "none, fail, end, nan"],
    );
    assert_mentions(sandbox.ok(&["check", "modelDescription.xml"]), &["no errors"]);
}

#[test]
fn csv_numbers_read_back_exactly_and_the_summary_stays_out_of_their_way() {
    let outcome = Sandbox::new().run(&["run", "house-heating-pi", "-o", "-"]);
    let results = fmuloop::System::open("house-heating-pi").unwrap().run().unwrap();
    assert_eq!(column(&outcome.stdout, "time"), results.times());
    for name in results.names() {
        assert_eq!(column(&outcome.stdout, name), results.values(name).unwrap());
    }
    assert_mentions(outcome.stderr, &["2880 steps", "kWh", "degC"]);
}

#[test]
fn a_setting_or_a_column_replaces_a_connection() {
    let sandbox = Sandbox::new();
    sandbox.write("heat.csv", "time,house.radiator_heat [kW]\n0,0\n60,1\n");
    let flags =
        ["--set", "house.outdoor_temperature=-5 degC", "--input", "heat.csv", "--stop", "1 min"];
    let csv =
        sandbox
            .ok(&[&["run", "house-heating-pi", "-o", "-", "--record", "house.*"], &flags[..]]
                .concat());
    assert_eq!(column(&csv, "house.outdoor_temperature"), [268.15; 3]);
    assert_eq!(column(&csv, "house.radiator_heat"), [0.0, 500.0, 1000.0]);
    assert!(!csv.contains("pid.y") && !csv.contains("volume"));
}

#[test]
fn an_export_is_reproducible_and_keeps_the_values_baked_into_it() {
    let sandbox = Sandbox::new();
    let [first, second] = ["a", "b"].map(|folder| {
        sandbox.ok(&["export", "FirstOrder", "--set", "gain=3", "--set", "u=1", "-o", folder]);
        std::fs::read(sandbox.path(folder).join("FirstOrder.fmu")).unwrap()
    });
    assert!(first == second);
    let mut archive = zip::ZipArchive::new(std::io::Cursor::new(first)).unwrap();
    let page =
        std::io::read_to_string(archive.by_name("documentation/index.html").unwrap()).unwrap();
    assert_mentions(page, &["<td>gain</td><td>parameter</td><td>Real</td><td>3</td>"]);
    let csv = sandbox.ok(&["run", "a/FirstOrder.fmu", "--stop", "1", "--step", "1", "-o", "-"]);
    assert_close(column(&csv, "y")[1], 3.0 * (1.0 - f64::exp(-1.0)), 1e-7);
    assert_ne!(
        json(&["info", sandbox.path("a/FirstOrder.fmu").to_str().unwrap(), "--json"])["guid"],
        json(&["info", "FirstOrder", "--json"])["guid"]
    );
}

#[test]
fn wrong_input_exits_with_two_and_destroys_nothing() {
    let sandbox = Sandbox::new();
    let earlier = "time,u\n0,1\n";
    sandbox.write("out.csv", earlier);
    for (arguments, message) in [
        (&["house-heating-p"][..], "did you mean `house-heating-pi`?"),
        (&["absent.toml"], "cannot read absent.toml"),
        (&["Gain", "--set", "gian=2"], "--set gian=2: `Gain` has no variable `gian`"),
        (&["Gain", "--set", "gain"], "expected NAME=VALUE"),
        (&["Gain", "--step", "-1"], "above zero"),
        (&["Gain", "--stop", "3 kg"], "is not a time"),
        (&["Gain", "--record", "x*"], "matches no variable"),
        (&["Gain", "--input", "out.csv"], "would be overwritten"),
        (&["Gain", "--input", "out.csv", "--set", "u=1"], "given both"),
        (&["house-heating-pi", "--set", "gain=2"], "did you mean `pid.gain`?"),
    ] {
        sandbox.fails(&[&["run", "-o", "out.csv"], arguments].concat(), 2, &[message]);
        assert_eq!(sandbox.read("out.csv"), earlier);
    }
    sandbox.fails(&["export", "house-heating-pi", "Pid", "-o", "folder"], 2, &["exported alone"]);
}

#[test]
fn a_diverging_loop_exits_with_one_and_names_the_variable() {
    let sandbox = Sandbox::new();
    let plant =
        "model = \"FirstOrder\"\nparameters = { gain = 1e6, y = 1 }\ninputs = { u = \"plant.y\" }";
    sandbox.write("loop.toml", format!("[components.plant]\n{plant}"));
    sandbox.fails(
        &["run", "loop.toml"],
        1,
        &[
            "the step from t = 0 s",
            "`plant`",
            "of y grows without bound or is undefined at t = 0.0006",
        ],
    );
}

#[test]
#[cfg(target_os = "linux")]
fn bash_completes_commands_and_flags() {
    let sandbox = Sandbox::new();
    sandbox.write("completions", sandbox.ok(&["completions", "bash"]));
    let script = "source completions; COMP_WORDS=(fmuloop run --alg); COMP_CWORD=2; _fmuloop fmuloop --alg run; echo $COMPREPLY";
    assert_eq!(sandbox.command("bash", &["-c", script]).output().unwrap().stdout, b"--algorithm\n");
}

#[test]
fn likely_slips_get_a_warning_and_their_cures_none() {
    let sandbox = Sandbox::new();
    let warnings = |target, setting| {
        let outcome = sandbox.run(&["check", target, "--set", setting]);
        assert_eq!(outcome.status, 0);
        outcome.stderr
    };
    sandbox.write(
        "open.toml",
        "components.pid.model = 'Pid'\ncomponents.plant = { model = 'Gain', inputs.u = 'pid.y' }",
    );
    for (target, slip, message, cure) in [
        ("house-heating-pi", "pid.setpoint=20", "\"20 degC\"", "pid.setpoint=20 degC"),
        ("HouseHeating", "outdoor_temperature=5", "is in kelvin", "outdoor_temperature=5 K"),
        ("open.toml", "pid.gain=2", "`pid.measurement` is not connected", "pid.measurement=0"),
    ] {
        assert_mentions(warnings(target, slip), &[message]);
        assert!(!warnings(target, cure).contains(message));
    }
    sandbox.fails(&["run", "Gain", "-o", "page.html"], 2, &["--report"]);
}

#[test]
fn numbers_and_flags_from_the_command_line_are_exported_as_such() {
    let sandbox = Sandbox::new();
    let flags = ["--set=gain=1.5", "--set=manual=true", "--set=integral_time=2 min", "--stop=100"];
    sandbox.ok(&[&["export", "Pid", "-o", "pid.toml"][..], &flags].concat());
    assert_mentions(
        sandbox.read("pid.toml"),
        &["gain = 1.5", "manual = true", "integral_time = \"2 min\"", "stop = 100.0"],
    );
}

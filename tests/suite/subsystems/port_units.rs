//! Ports with units on general blocks, whose own units are inferred.

use serde_json::Value as Json;

use crate::support::{Sandbox, assert_close, assert_mentions, column};

/// A component that passes its input on, and counts in `unit`.
fn echo(name: &str, unit: &str, source: &str) -> String {
    format!(
        "components.{name} = {{ inputs.u = {source}, equations = 'model Echo \
         input Real u(unit = \"{unit}\"); output Real y(unit = \"{unit}\"); \
         equation y = u; end Echo;' }}\n"
    )
}

/// A heater in W that gets 100 W/K · (20 degC − the room), for a room at 15 degC.
fn heating(name: &str, (unit, room): (&str, &str)) -> String {
    let pid = format!(
        "components.{name} = {{ model = 'Pid', parameters = {{ gain = 100, integral_time = 0 }}, \
         inputs = {{ setpoint = '20 degC', measurement = '{name}_room.y' }} }}\n"
    );
    pid + &echo(&format!("{name}_room"), unit, room)
        + &echo(&format!("{name}_heater"), "W", &format!("'{name}.y'"))
}

const KELVIN: (&str, &str) = ("K", "288.15");

fn write(sandbox: &Sandbox, file: &str, text: &str) {
    sandbox.write(file, format!("experiment.stop = 2\n{text}"));
}

fn answer(sandbox: &Sandbox, file: &str, flags: &[&str]) -> Json {
    serde_json::from_str(&sandbox.ok(&[&["run", file, "--json"], flags].concat())).unwrap()
}

/// Without a warning, and also from the flat file that it is exported as.
#[track_caller]
fn assert_gives(sandbox: &Sandbox, flags: &[&str], expected: &[(&str, f64)]) {
    sandbox.ok(&[&["export", "a.toml", "-o", "flat.toml"], flags].concat());
    let record = Vec::from_iter(expected.iter().map(|it| format!("--record={}", it.0)));
    let record = Vec::from_iter(record.iter().map(String::as_str));
    for (file, flags) in [("a.toml", flags), ("flat.toml", &[])] {
        let answer = answer(sandbox, file, &[flags, &record].concat());
        assert_eq!(answer["warnings"], serde_json::json!([]), "{file}");
        for (name, value) in expected {
            let got = answer["final"][name].as_f64().unwrap();
            assert!((got - value).abs() < 1e-9, "{file}: {name} is {got}, not {value}");
        }
    }
}

#[test]
fn a_unit_passes_out_of_and_into_a_subsystem() {
    let sandbox = Sandbox::new();
    let ports = "ports.P = { variable = 's.y', unit = 'kW' }
        ports.u = { variable = 'end.u', unit = 'kW' }\n";
    write(&sandbox, "in.toml", &[ports, &echo("s", "W", "2000"), &echo("end", "W", "0")].concat());
    for limit in ["'1500 W'", "1.5"] {
        let outer = format!(
            "components.a = {{ system = 'in.toml', inputs.u = 'c.y' }}
            components.c = {{ model = 'Constant', parameters.value = '700 W' }}
            components.cap = {{ model = 'Saturation', inputs.u = 'a.P', parameters.upper_limit = {limit} }}\n"
        );
        write(&sandbox, "a.toml", &(outer + &echo("end", "W", "'cap.y'")));
        assert_gives(&sandbox, &[], &[("end.y", 1500.0), ("cap.y", 1.5), ("a.end.y", 700.0)]);
    }
}

#[test]
fn a_subsystem_keeps_the_unit_that_only_its_port_tells() {
    let sandbox = Sandbox::new();
    let inner = "ports = { u = { variable = 'cap.u', unit = 'kW' }, y = 'cap.y' }
        components.cap = { model = 'Saturation', parameters.upper_limit = 1.5 }";
    write(&sandbox, "in.toml", inner);
    let outer = "components.a = { system = 'in.toml', inputs.u = 's.y' }\n";
    write(
        &sandbox,
        "a.toml",
        &[outer, &echo("s", "W", "2000"), &echo("end", "W", "'a.y'")].concat(),
    );
    assert_gives(&sandbox, &[], &[("end.y", 1500.0), ("a.u", 2.0)]);
}

#[test]
fn a_port_converts_to_the_unit_that_a_block_has_anyway() {
    let sandbox = Sandbox::new();
    let ports = "[ports]
        heat = { variable = 'pid.y', unit = 'kW' }
        wish = { variable = 'pid.setpoint', unit = 'degF' }
        room = { variable = 'pid.measurement', unit = 'degC' }
        gain = { variable = 'pid.gain', unit = 'kW/K' }
        limit = { variable = 'pid.upper_limit', unit = 'MW' }
        twice = { variable = 'heat', factor = 2 }";
    write(&sandbox, "a.toml", &(heating("pid", KELVIN) + ports));
    let shown = [("heat", 0.5), ("wish", 68.0), ("room", 15.0), ("gain", 0.1), ("twice", 1.0)];
    assert_gives(&sandbox, &[], &shown);
    sandbox.write("plain.csv", "time,wish\n0,77\n2,77\n");
    sandbox.write("unit.csv", "time,wish [degC]\n0,25\n2,25\n");
    for (flag, watts) in [
        ("--set=wish=77", 1000.0),
        ("--set=wish=25 degC", 1000.0),
        ("--input=plain.csv", 1000.0),
        ("--input=unit.csv", 1000.0),
        ("--set=gain=0.2", 1000.0),
        ("--set=gain=50 W/K", 250.0),
        ("--set=limit=0.0002", 200.0),
        ("--set=limit=0.2 kW", 200.0),
    ] {
        assert_gives(&sandbox, &[flag], &[("pid_heater.y", watts)]);
    }
    for time in [0, 1] {
        let change = format!("experiment.changes = [{{ time = {time}, set.wish = 77 }}]\n");
        write(&sandbox, "a.toml", &[&change, &heating("pid", KELVIN), ports].concat());
        assert_gives(&sandbox, &[], &[("heat", 1.0)]);
    }

    let wrong = "ports.heat = { variable = 'pid.y', unit = 'kg' }";
    write(&sandbox, "a.toml", &(heating("pid", KELVIN) + wrong));
    sandbox.fails(&["check", "a.toml"], 2, &["a.toml", "`heat`", "counts in W", "kg"]);
}

#[test]
fn a_shared_port_counts_in_the_first_unit_of_its_variables() {
    let sandbox = Sandbox::new();
    let loops = heating("a", ("degC", "15")) + &heating("b", KELVIN);
    write(&sandbox, "a.toml", &format!("{loops}ports.wish = ['a.setpoint', 'b.setpoint']"));
    for flag in ["--set=wish=25", "--set=wish=298.15 K"] {
        assert_gives(&sandbox, &[flag], &[("a.y", 1000.0), ("b.y", 1000.0), ("wish", 25.0)]);
    }
    sandbox.ok(&["sweep", "a.toml", "--vary=wish=20 degC,86 degF", "--metric=b.y", "-o=cases"]);
    let heat = column(&sandbox.read("cases/results.csv"), "b.y");
    heat.into_iter().zip([500.0, 1500.0]).for_each(|(got, meant)| assert_close(got, meant, 1e-9));

    let ports = "ports = { wish = ['a.setpoint', 'b.setpoint'], heat = 'b.y' }";
    write(&sandbox, "a.toml", &(loops + ports));
    sandbox.ok(&["export", "a.toml", "-o", "a.fmu"]);
    let packed = answer(&sandbox, "a.fmu", &["--set=wish=25"]);
    assert_close(packed["final"]["heat"].as_f64().unwrap(), 1000.0, 1e-9);
}

#[test]
fn a_range_is_refused_if_no_number_of_the_port_stands_for_its_quantities() {
    let sandbox = Sandbox::new();
    let rest = "components.c.model = 'Constant'\nports.wish = ['a.setpoint', 'c.value']";
    write(&sandbox, "a.toml", &(heating("a", ("degC", "15")) + rest));
    let sweep = ["sweep", "a.toml", "--vary=wish=20 degC..30 degC:2", "--metric=c.y", "-o=cases"];
    sandbox.fails(&sweep, 2, &["`a.setpoint`", "`c.value`", "`unit`"]);
}

#[test]
fn a_port_on_a_difference_of_temperatures_has_no_offset() {
    let sandbox = Sandbox::new();
    let inner = |terms: &str| {
        format!(
            "{}components.sum = {{ model = 'Sum', {terms} }}
            ports.C = {{ variable = 'sum.y', unit = 'degC' }}
            ports.F = {{ variable = 'sum.y', unit = 'degF' }}",
            echo("room", "K", "283.15")
        )
    };
    let error = inner("parameters.weights = [1, -1], inputs.u = ['20 degC', 'room.y']");
    write(&sandbox, "in.toml", &error);
    sandbox.ok(&["export", "in.toml", "-o", "in.fmu"]);
    for part in ["system = 'in.toml'", "fmu = 'in.fmu'"] {
        let outer = format!(
            "components.a.{part}
            components.cap = {{ model = 'Saturation', inputs.u = 'a.F', parameters.upper_limit = '5 K' }}\n"
        );
        write(&sandbox, "a.toml", &(outer + &echo("end", "K", "'a.F'")));
        assert_gives(
            &sandbox,
            &[],
            &[("a.C", 10.0), ("a.F", 18.0), ("end.y", 10.0), ("cap.y", 9.0)],
        );
    }

    write(&sandbox, "a.toml", &inner("parameters.weights = [1, -1], inputs.u = ['room.y', 3]"));
    assert_mentions(&answer(&sandbox, "a.toml", &[])["warnings"], &["may be a difference"]);
}

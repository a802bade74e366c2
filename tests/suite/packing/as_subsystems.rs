//! A packed system in our own master keeps what it has as a file: dates, changes, peaks and rows.

use crate::design::{json, words};
use crate::support::{Sandbox, assert_close, assert_mentions, column};

const FMUS: [&str; 2] = ["in2.fmu", "in3.fmu"];

fn packed(system: &str, table: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("in.toml", system);
    sandbox.write("t.csv", table);
    sandbox.ok(&words("export in.toml -o in2.fmu"));
    sandbox.ok(&words("export in.toml --fmi=3 -o in3.fmu"));
    sandbox
}

#[track_caller]
fn assert_ends_at(sandbox: &Sandbox, arguments: &str, name: &str, value: f64) {
    let answer = json(sandbox, &format!("run {arguments}"));
    assert_close(answer["final"][name].as_f64().unwrap(), value, 1e-6);
    assert_eq!(answer["warnings"].to_string(), "[]");
}

#[test]
fn its_tables_are_read_from_the_date_of_the_run() {
    let days = "date,u\n2026-01-10 00:00,10\n2026-01-20 00:00,20\n";
    let gain = "components.g = { model = 'Gain', inputs.u = { table = 't.csv', column = 'u' } }";
    let inner = |start| format!("experiment = {{ {start} stop = '1 d', step = '6 h' }}\n{gain}");
    for start in ["start = '2026-01-11',", ""] {
        let sandbox = packed(&inner(start), days);
        let dates = "--start 2026-01-15T12:00:30 --stop 2026-01-16";
        for fmu in FMUS {
            assert_ends_at(&sandbox, &format!("{fmu} {dates}"), "g.y", 16.0);
        }
        sandbox.write(
            "out.toml",
            format!("experiment.step = '6 h'\ncomponents.a.fmu = 'in3.fmu'\n{gain}"),
        );
        sandbox.ok(&words("export out.toml -o twice.fmu"));
        assert_ends_at(&sandbox, &format!("twice.fmu {dates}"), "a.g.y", 16.0);
        if !start.is_empty() {
            assert_ends_at(&sandbox, "out.toml --stop 2026-01-13", "g.y", 13.0);
        }
        let warnings = &json(&sandbox, "run out.toml --start 0")["warnings"];
        assert_mentions(warnings, &["`a` and t.csv have dates"]);
    }
}

#[test]
fn alone_it_keeps_its_rows() {
    let system = "experiment = { stop = 3, step = 0.01, record_interval = 1 }
        components.i = { model = 'Integrator', inputs.u = 1 }";
    let sandbox = packed(system, "");
    for fmu in FMUS {
        let times = |flags| column(&sandbox.ok(&words(&format!("run {fmu} -o - {flags}"))), "time");
        assert_eq!(times(""), [0.0, 1.0, 2.0, 3.0]);
        assert_eq!(times("--step 1.5"), [0.0, 1.5, 3.0]);
    }
}

#[test]
fn of_its_own_change_and_the_importers_the_later_one_holds() {
    let system = "experiment.changes = [{ time = 2, set.u = 3 }]
        ports = { u = 'i.u', k = 'g.u', y = 'i.y' }
        components.g.model = 'Gain'
        components.i.model = 'Integrator'";
    let sandbox = packed(system, "");
    for fmu in FMUS {
        for interface in ["model-exchange", "co-simulation"] {
            for (time, area) in [(4, 2.0 + 2.0 * 3.0 + 6.0), (1, 2.0 + 8.0 * 3.0)] {
                let outer = format!(
                    "[experiment]\nstop = 10\nstep = 1
                    changes = [{{ time = {time}, set = {{ 'a.u' = 1 }} }}, {{ time = 7, set = {{ 'a.k' = 1 }} }}]
                    [components]\na = {{ fmu = '{fmu}', interface = '{interface}', inputs.u = 1 }}"
                );
                sandbox.write("out.toml", outer);
                assert_ends_at(&sandbox, "out.toml", "a.y", area);
            }
        }
    }
}

#[test]
fn its_metrics_and_dead_times_see_what_happens_within_a_step() {
    let system = "experiment = { stop = 20, step = 1 }
        ports = { u = ['d.u', 'e.u'], late = 'd.y', peak = 'e.maximum', own = 'v.y' }
        [components]
        d = { model = 'DeadTime', parameters.dead_time = 9.3 }
        e.model = 'RunningExtremes'
        s = { model = 'Sine', parameters.period = 5 }
        v = { model = 'TotalVariation', inputs.u = 's.y' }";
    let sandbox = packed(system, "");
    let ports = "ports = { u = 'b.u', late = 'b.late', peak = 'b.peak', own = 'b.own' }";
    sandbox.write("middle.toml", format!("{ports}\ncomponents.b.fmu = 'in2.fmu'"));
    sandbox.ok(&words("export middle.toml -o twice.fmu"));
    for fmu in [FMUS[0], FMUS[1], "twice.fmu"] {
        let outer = format!(
            "experiment = {{ stop = 20, max_step = 2 }}
            components.s = {{ model = 'Sine', parameters.period = 1.7 }}
            components.a = {{ fmu = '{fmu}', inputs.u = 's.y' }}"
        );
        sandbox.write("out.toml", outer);
        let answer = json(&sandbox, "run out.toml");
        let late = f64::sin(std::f64::consts::TAU * (20.0 - 9.3) / 1.7);
        for (name, value) in [("a.late", late), ("a.peak", 1.0), ("a.own", 16.0)] {
            assert_close(answer["final"][name].as_f64().unwrap(), value, 1e-6);
        }
    }
}

/// A component whose output is `value`, a number or a wire, in `unit`.
fn echo(name: &str, unit: &str, value: &str) -> String {
    format!(
        "components.{name} = {{ inputs.u = {value}, equations = 'model E \
         input Real u(unit = \"{unit}\"); output Real y(unit = \"{unit}\"); equation y = u; end E;' }}\n"
    )
}

#[test]
fn what_it_adds_to_a_temperature_is_a_difference() {
    let sum = "ports = { more = 's.offset', y = 's.y' }
        components.s = { model = 'Sum', inputs.u = ['t.y'] }\n";
    for (unit, more) in [("degC", "2K"), ("K", "2degC")] {
        let sandbox = packed(&(sum.to_owned() + &echo("t", unit, "280")), "");
        for fmu in FMUS {
            assert_ends_at(&sandbox, &format!("{fmu} --set more={more}"), "y", 282.0);
        }
    }
}

#[test]
fn a_port_on_a_gain_has_the_ratio_of_its_units() {
    let gain = "ports = { k = 'g.gain', y = 'b.y' }
        components.g = { model = 'Gain', parameters.gain = 500, inputs.u = 'a.y' }\n";
    let sandbox = packed(&[gain, &echo("a", "kW", "2"), &echo("b", "W", "'g.y'")].concat(), "");
    sandbox.ok(&words("export in.toml -o in.ssp"));
    for part in ["system = 'in.toml'", "system = 'in.ssp'", "fmu = 'in2.fmu'", "fmu = 'in3.fmu'"] {
        let outer = format!("components.c = {{ {part}, inputs.k = 'share.y' }}\n");
        sandbox.write("out.toml", outer + &echo("share", "%", "25") + &echo("end", "W", "'c.y'"));
        assert_ends_at(&sandbox, "out.toml --stop 1", "end.y", 500.0);
    }
}

#[test]
fn without_units_it_warns_between_two_that_differ() {
    let sandbox = packed("ports = { u = 'f.u', y = 'f.y' }\ncomponents.f.model = 'FirstOrder'", "");
    for fmu in FMUS {
        let write = |keys: &str| {
            let part = format!("components.c = {{ fmu = '{fmu}', inputs.u = 'a.y'{keys} }}\n");
            sandbox.write("out.toml", part + &echo("a", "kW", "2") + &echo("end", "W", "'c.y'"));
        };
        write("");
        assert_mentions(&json(&sandbox, "run out.toml")["warnings"], &["in kW and `c.y` in W"]);
        write(", units.y = 'kW'");
        assert_ends_at(&sandbox, "out.toml --stop 40 --step 1", "end.y", 2000.0);
    }
}

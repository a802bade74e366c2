//! Packed systems: what they show, and that they give what their parts do.

use fmuloop_standard::TypedValue;
use fmuloop_standard::description::ModelDescription;

use super::{described, file, variable, with_role};
use crate::support::{Sandbox, assert_close, assert_mentions, column};

/// A sampled loop around a plant with a dead time, behind a filter that feeds through.
const INNER: &str = r#"
experiment = { stop = 12, step = 0.25 }
ports = { demand = "lead.u", gain = "pid.gain", lag = "plant.time_constant", level = "plant.y", shaped = "lead.y" }
components.lead = { model = "LeadLag", parameters = { lead_time = 0.3, lag_time = 0.9 } }
components.pid = { model = "Pid", parameters = { integral_time = 2.0, sample_time = 0.3 }, inputs = { setpoint = "lead.y", measurement = "plant.y" } }
components.plant = { model = "Fopdt", parameters = { dead_time = 0.4 }, inputs = { u = "pid.y" } }
"#;

fn depends_on<'a>(description: &'a ModelDescription, output: &str) -> Vec<&'a str> {
    let variables = &description.variables;
    let entry = description.outputs.iter().find(|it| variables[it.index].name == output).unwrap();
    let knowns = entry.dependencies.as_ref().unwrap().iter().map(|&index| &variables[index]);
    knowns.filter(|it| it.is_given()).map(|it| &*it.name).collect()
}

#[track_caller]
fn assert_same_rows(ours: &str, theirs: &str, names: &[&str], tolerance: f64) {
    for name in names {
        let (ours, theirs) = (column(ours, name), column(theirs, name));
        assert_eq!(ours.len(), theirs.len());
        assert!(
            ours.iter().any(|value| (value - ours[0]).abs() > 100.0 * tolerance),
            "{name} is flat"
        );
        ours.into_iter().zip(theirs).for_each(|(one, other)| assert_close(one, other, tolerance));
    }
}

#[test]
fn ports_keep_their_units_ranges_and_starts_and_declare_true_feedthrough() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "room.toml",
        r#"
        [ports]
        wish = { variable = "pid.setpoint", unit = "degC" }
        air = { variable = "house.air_inflow", factor = -0.001, offset = 0.02 }
        room = "house.room_temperature"
        heat = "pid.y"
        [components]
        pid = { model = "Pid", inputs = { setpoint = "18 degC", measurement = "house.room_temperature" } }
        house = { model = "HouseHeating", inputs = { radiator_heat = "pid.y" } }"#,
    );
    assert_eq!(sandbox.run(&["export", "room.toml", "-o", "room.fmu"]).stderr, "");
    let room = described(&sandbox, "room.fmu");
    assert_eq!(
        (with_role(&room, "input"), with_role(&room, "output")),
        (vec!["wish", "air"], vec!["room", "heat"])
    );
    let units = ["wish", "room", "heat"].map(|name| variable(&room, name).unit.as_deref().unwrap());
    assert_eq!(units, ["degC", "K", "W"]);
    assert_close(
        variable(&room, "wish").start.as_ref().and_then(TypedValue::number).unwrap(),
        18.0,
        1e-12,
    );
    assert_eq!((variable(&room, "air").min, variable(&room, "air").max), (None, Some(20.0)));
    assert_mentions(&variable(&room, "room").description, &["Air temperature"]);
    assert_eq!((depends_on(&room, "heat"), depends_on(&room, "room")), (vec!["wish"], vec![]));

    let first = std::fs::read(sandbox.path("room.fmu")).unwrap();
    sandbox.ok(&["export", "room.toml", "-o", "room.fmu"]);
    assert!(std::fs::read(sandbox.path("room.fmu")).unwrap() == first);
    let arguments = ["--set=wish=21", "--set=air=5", "--stop=600", "--step=60", "-o", "-"];
    let [flat, packed] =
        ["room.toml", "room.fmu"].map(|it| sandbox.ok(&[&["run", it], &arguments[..]].concat()));
    assert_same_rows(&flat, &packed, &["room", "heat"], 1e-5);
}

#[test]
fn packed_and_nested_it_gives_what_the_subsystem_does() {
    let (sandbox, mut random) = (Sandbox::new(), fastrand::Rng::with_seed(24));
    sandbox.write("inner.toml", INNER);
    sandbox.ok(&["export", "inner.toml", "-o", "inner.fmu"]);
    sandbox.ok(&["export", "inner.fmu", "-o", "unported.fmu"]);
    let ports = "ports = { demand = 'it.demand', gain = 'it.gain', lag = 'it.lag', level = 'it.level', shaped = 'it.shaped' }";
    sandbox.write("middle.toml", format!("{ports}\ncomponents.it.fmu = 'inner.fmu'"));
    sandbox.ok(&["export", "middle.toml", "--fmi=3", "-o", "twice.fmu"]);
    assert_eq!(with_role(&described(&sandbox, "unported.fmu"), "input"), ["demand"]);
    for _ in 0..3 {
        let (gain, lag, start, change) =
            (random.f64(), 0.5 + random.f64(), random.i8(-9..9), 9.0 + random.f64());
        let rows = |part: &str| {
            let outer = format!(
                "experiment = {{ start = {start}, stop = 20, step = 0.25, changes = [{{ time = {change}, set = {{ 'inner.gain' = 0.2 }} }}] }}
                components.wave = {{ model = 'Sine', parameters = {{ period = 7.0 }} }}
                components.error = {{ expression = 'r - 0.3 * h', inputs = {{ r = 'wave.y', h = 'inner.level' }} }}
                components.inner = {{ {part}, parameters = {{ gain = {gain}, lag = {lag} }}, inputs = {{ demand = 'error.y' }} }}"
            );
            sandbox.write("outer.toml", outer);
            sandbox.ok(&[
                "run",
                "outer.toml",
                "--record=inner.level",
                "--record=inner.shaped",
                "-o",
                "-",
            ])
        };
        let flat = rows("system = 'inner.toml'");
        for part in ["fmu = 'inner.fmu'", "fmu = 'twice.fmu'"] {
            assert_same_rows(&flat, &rows(part), &["inner.level", "inner.shaped"], 1e-6);
        }
    }
}

#[test]
fn co_simulated_at_any_step_it_gives_the_run_under_every_algorithm() {
    let sandbox = Sandbox::new();
    sandbox.write("demand.csv", "time,lead.u\n0,0\n1,1\n4,1\n4,-2\n12,0.5\n");
    let changes = "experiment = { changes = [{ time = 6, set = { 'pid.gain' = 0.4 } }], ";
    sandbox.write(
        "inner.toml",
        INNER
            .replace("experiment = { ", changes)
            .replace("demand = \"lead.u\", gain = \"pid.gain\", ", ""),
    );
    for (algorithm, tolerance) in
        [("auto", 1e-7), ("jacobi", 1e-14), ("gauss-seidel", 1e-14), ("iterative", 1e-14)]
    {
        let flags = ["inner.toml", "--input=demand.csv", "--algorithm", algorithm];
        sandbox.ok(&[&["export", "--co-simulation-only", "-o", "inner.fmu"], &flags[..]].concat());
        let flat = sandbox.ok(&[&["run", "--record-interval=1.5", "-o", "-"], &flags[..]].concat());
        for step in ["1.5", "0.1", "0.375"] {
            let packed = sandbox.ok(&[
                "run",
                "inner.fmu",
                "--step",
                step,
                "--record-interval=1.5",
                "-o",
                "-",
            ]);
            assert_same_rows(&flat, &packed, &["level", "shaped"], tolerance);
        }
    }
}

#[test]
fn its_dated_tables_stay_on_their_calendar_whenever_the_importer_starts() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "t.csv",
        "date,u,spare\n2026-03-01 00:00,0,9\n2026-03-02 00:00,24,9\n2026-03-05 00:00,96,9\n",
    );
    let path = sandbox.write(
        "a.toml",
        "experiment = { start = '2026-03-01 06:00', stop = '2 h' }
        components.g = { model = 'Gain', inputs = { u = { table = 't.csv', column = 'u' } } }",
    );
    // By its full path, which must not end up in the FMU.
    sandbox.ok(&["export", path.to_str().unwrap(), "-o", "a.fmu"]);
    std::fs::remove_file(sandbox.path("t.csv")).unwrap();
    let rows =
        sandbox.ok(&["run", "a.fmu", "--start=10 h", "--stop=70 h", "--step=30 h", "-o", "-"]);
    column(&rows, "g.y")
        .into_iter()
        .zip([16.0, 46.0, 76.0])
        .for_each(|(y, hours)| assert_close(y, hours, 1e-9));
    let stored = file(&sandbox, "a.fmu", "resources/system.bin");
    assert!(!String::from_utf8_lossy(&stored).contains(env!("CARGO_TARGET_TMPDIR")));
}

#[test]
fn a_port_that_the_system_drives_is_an_output_until_it_is_set() {
    let sandbox = Sandbox::new();
    sandbox.write("a.toml", "ports.u = 'lag.u'\n[components]\nstep.model = 'Step'\nlag = { model = 'FirstOrder', inputs.u = 'step.y' }");
    assert_mentions(
        sandbox.run(&["export", "a.toml", "-o", "a.fmu"]).stderr,
        &["follows step.y", "--set u="],
    );
    assert_eq!(with_role(&described(&sandbox, "a.fmu"), "output"), ["u"]);
    sandbox.ok(&["export", "a.toml", "--set=u=2", "-o", "a.fmu"]);
    assert_eq!(with_role(&described(&sandbox, "a.fmu"), "input"), ["u"]);
    let rows = sandbox.ok(&["run", "a.fmu", "--stop=1", "-o", "-"]);
    assert_close(*column(&rows, "lag.y").last().unwrap(), 2.0 * (1.0 - f64::exp(-1.0)), 1e-7);
}

#[test]
fn no_solver_steps_over_the_corners_of_a_block_inside() {
    let sandbox = Sandbox::new();
    let zone =
        "zone = { model = 'DeadZone', parameters = { lower_limit = -2.0, upper_limit = 0.95 } }";
    let sum = "sum = { model = 'Integrator', inputs.u = 'zone.y' }";
    sandbox.write(
        "a.toml",
        format!("ports = {{ u = 'zone.u', y = 'sum.y' }}\n[components]\n{zone}\n{sum}"),
    );
    sandbox.ok(&["export", "a.toml", "-o", "a.fmu"]);
    sandbox.write(
        "b.toml",
        "[components]\nwave.model = 'Sine'\na = { fmu = 'a.fmu', inputs.u = 'wave.y' }",
    );
    let rows = sandbox.ok(&["run", "b.toml", "--stop=100", "--step=10", "-o", "-"]);
    // The cap of each of a hundred waves.
    let angle = f64::acos(0.95);
    let expected = 100.0 * (angle.sin() - 0.95 * angle) / std::f64::consts::PI;
    assert_close(*column(&rows, "a.y").last().unwrap(), expected, 1e-5);
}

#[test]
fn a_part_with_a_step_of_its_own_keeps_it_in_our_master() {
    let sandbox = Sandbox::new();
    sandbox
        .write("a.toml", "experiment.step = 0.1\ncomponents.clock = { model = 'Clock', step = 1 }");
    assert_mentions(
        sandbox.run(&["export", "a.toml", "-o", "a.fmu"]).stderr,
        &["`clock` will not be held"],
    );
    sandbox.write(
        "b.toml",
        "[components]\na.fmu = 'a.fmu'\ng = { model = 'Gain', inputs.u = 'a.clock.y' }",
    );
    let rows = sandbox.ok(&["run", "b.toml", "--stop=2.7", "--record-interval=0.9", "-o", "-"]);
    assert_eq!(column(&rows, "g.y"), [0.0, 0.0, 1.0, 2.7], "a last step is cut short");

    sandbox.write("a.toml", "ports = { u = 'g.u', v = 'g.u' }\ncomponents.g.model = 'Gain'");
    sandbox.fails(&["export", "a.toml", "-o", "a.fmu"], 2, &["`u` and `v` both set `g.u`"]);
}

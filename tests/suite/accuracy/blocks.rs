//! Diagrams of our own blocks with closed forms.

use std::f64::consts::{PI, TAU};

use fmuloop::{Simulation, System};

use super::{last, summary};
use crate::support::{Sandbox, assert_close, assert_mentions};

/// A system file from lines of the form `name Model parameters | inputs`.
pub fn diagram(experiment: &str, lines: &[&str]) -> String {
    let table = |line: &&str| {
        let (head, inputs) = line.split_once('|').unwrap_or((line, ""));
        let [name, model, parameters] = Vec::from_iter(head.splitn(3, ' '))[..] else {
            panic!("{line}")
        };
        let key = if model.ends_with(".fmu") { "fmu" } else { "model" };
        format!(
            "[components.{name}]\n{key} = '{model}'\nparameters = {{ {parameters} }}\ninputs = {{ {inputs} }}\n"
        )
    };
    format!("[experiment]\n{experiment}\n{}", String::from_iter(lines.iter().map(table)))
}

fn end_of(experiment: &str, lines: &[&str], name: &str) -> f64 {
    System::from_toml(&diagram(experiment, lines)).unwrap().run().unwrap().last(name).unwrap()
}

const PID_LOOP: [&str; 4] = [
    "error Sum weights=[1,-1] | u=[1,'plant.y']",
    "pid TransferFunction numerator=[5350,35300,30000], denominator=[1,100,0] | u='error.y'",
    "plant TransferFunction denominator=[1,10,20] | u='pid.y'",
    "peak RunningExtremes | u='plant.y'",
];

#[test]
fn a_continuous_pid_has_no_overshoot_and_a_fixed_step_says_that_it_is_too_long() {
    let (sandbox, system) = (Sandbox::new(), diagram("stop = 2", &PID_LOOP));
    let solved = summary(&sandbox, &system, &["--verify"], 0);
    // From the closed loop's partial fractions.
    assert_close(last(&solved, "peak.maximum"), 0.9935, 5e-5);
    assert!(solved["errors"]["plant.y"].as_f64().unwrap() < 1e-6);
    assert_eq!(solved["warnings"], serde_json::json!([]));

    let held = summary(&sandbox, &system, &["--verify", "--algorithm=gauss-seidel"], 1);
    assert!(held["errors"]["plant.y"].as_f64().unwrap() > 0.1);
    let [warning] = &held["warnings"].as_array().unwrap()[..] else { panic!("{held}") };
    assert_mentions(warning, &["the step is too long for the wire from", "s should do"]);
    let advice = warning.as_str().unwrap().split("a step of ").nth(1).unwrap();
    let step = format!("--step={}", advice.split(' ').next().unwrap());
    let finer = summary(&sandbox, &system, &[&step, "--algorithm=gauss-seidel"], 0);
    assert_close(last(&finer, "peak.maximum"), 0.9935, 0.01);
}

#[test]
fn a_filtered_derivative_is_right_however_fast_its_filter() {
    for lag in [1e-1, 1e-3, 1e-6] {
        let filter =
            format!("slope TransferFunction numerator=[1,0], denominator=[{lag:e},1] | u='wave.y'");
        let slope = end_of("stop = 3.1", &["wave Sine ", &filter], "slope.y");
        let exact =
            TAU * ((TAU * 3.1).cos() + TAU * lag * (TAU * 3.1).sin()) / (1.0 + (TAU * lag).powi(2));
        assert_close(slope, exact, 1e-5 * TAU);
    }
}

#[test]
fn an_algebraic_loop_of_high_gain_is_solved() {
    let lines = [
        "s Step ",
        "e Sum weights=[1,-1] | u=['s.y','g.y']",
        "g LeadLag gain=2, lead_time=1, lag_time=1.5 | u='e.y'",
    ];
    // The closed loop is (2s + 2) / (3.5s + 3).
    let exact = 2.0 / 3.0 + (4.0 / 7.0 - 2.0 / 3.0) * f64::exp(-3.0 / 3.5);
    assert_close(end_of("stop = 2", &lines, "g.y"), exact, 1e-8);
    let saturating = [
        "s Sine ",
        "e Sum weights=[1000,-1000] | u=['s.y','g.y']",
        "g Saturation upper_limit=0.5 | u='e.y'",
    ];
    for stop in [0.05, 0.3, 9.6] {
        let exact = (1000.0 / 1001.0 * f64::sin(TAU * stop)).min(0.5);
        assert_close(end_of(&format!("stop = {stop}"), &saturating, "g.y"), exact, 1e-10);
    }
}

#[test]
fn pulses_between_the_rows_are_not_lost() {
    let ripple = ["pulses Square period=0.01", "lag FirstOrder time_constant=0.1 | u='pulses.y'"];
    let decay = f64::exp(-0.05);
    assert_close(end_of("stop = 3", &ripple, "lag.y"), decay / (1.0 + decay), 1e-9);
    // A sine is above a level near its peak for a moment of each period.
    for (algorithm, level, tolerance) in
        [("auto", 0.5, 1e-8), ("auto", 0.9999, 1e-8), ("adaptive", 0.5, 1e-2)]
    {
        let relay = format!("relay Relay on_above={level}, off_below={level} | u='wave.y'");
        let lines = ["wave Sine period=3.1", &relay, "on Integrator | u='relay.y'"];
        let rows = if algorithm == "auto" { "step = 31" } else { "" };
        let on = end_of(&format!("stop = 93\n{rows}\nalgorithm = '{algorithm}'"), &lines, "on.y");
        assert_close(on, 93.0 * f64::acos(level) / PI, tolerance);
    }
}

#[test]
fn a_step_of_a_whole_period_or_over_a_narrow_feature_misses_nothing() {
    let one_row = "stop = 100\nstep = 100";
    let above = |block: &str| {
        end_of(one_row, &["wave Sine ", block, "area Integrator | u='cut.y'"], "area.y")
    };
    assert_close(
        above("cut Relay on_above=0.9, off_below=0.9 | u='wave.y'"),
        100.0 * f64::acos(0.9) / PI,
        1e-7,
    );
    let cap = 100.0 * (f64::sqrt(1.0 - 0.99 * 0.99) - 0.99 * f64::acos(0.99)) / PI;
    assert_close(above("cut DeadZone lower_limit=-2, upper_limit=0.99 | u='wave.y'"), cap, 1e-7);
    assert_close(above("cut Minimum | u=['wave.y',0.99]"), -cap, 1e-5);
    let peak =
        "cut Lookup1D table=[[0,0],[33.332,0],[33.333,1000],[33.334,0],[100,0]] | u='ramp.y'";
    let lines =
        ["ramp Ramp height=100, duration=100, start_time=0", peak, "area Integrator | u='cut.y'"];
    assert_close(end_of(one_row, &lines, "area.y"), 1.0, 1e-6);
}

#[test]
fn small_signals_are_as_accurate_as_large_ones() {
    let (decay, frequency) = (10.0, 1000.0 * f64::sqrt(1.0 - 1e-4));
    let exact = 1.0
        - f64::exp(-0.2 * decay)
            * ((0.2 * frequency).cos() + decay / frequency * (0.2 * frequency).sin());
    for (size, algorithm) in [(1e-9, "auto"), (1e-9, "jacobi"), (1e9, "auto")] {
        let stage = format!("stage SecondOrder natural_frequency=1000, damping=0.01 | u={size:e}");
        assert_close(
            end_of(&format!("stop = 0.2\nalgorithm = '{algorithm}'"), &[&stage], "stage.y") / size,
            exact,
            1e-6,
        );
    }
}

#[test]
fn metrics_see_the_signal_and_not_its_rows() {
    let lines = [
        "step Step start_time=0",
        "plant SecondOrder natural_frequency=10, damping=0.2 | u='step.y'",
        "peak RunningExtremes | u='plant.y'",
        "travel TotalVariation | u='plant.y'",
    ];
    let overshoot = f64::exp(-PI * 0.2 / f64::sqrt(1.0 - 0.04));
    for rows in ["step = 20", "step = 0.7"] {
        let experiment = format!("stop = 20\n{rows}");
        assert_close(end_of(&experiment, &lines, "peak.maximum"), 1.0 + overshoot, 1e-6);
        assert_close(
            end_of(&experiment, &lines, "travel.y"),
            (1.0 + overshoot) / (1.0 - overshoot),
            1e-5,
        );
    }
}

#[test]
fn a_metric_of_two_plants_does_not_join_them() {
    let lines = [
        "slow FirstOrder time_constant=2 | u=1",
        "fast FirstOrder time_constant=1e-3 | u=1",
        "gap Iae | setpoint='fast.y', measurement='slow.y'",
    ];
    let (sandbox, system) = (Sandbox::new(), diagram("stop = 4\nstep = 4", &lines));
    let gap = last(&summary(&sandbox, &system, &[], 0), "gap.y");
    assert_close(gap, 2.0 * (1.0 - f64::exp(-2.0)) - 1e-3, 1e-7);
    assert_mentions(sandbox.ok(&["info", "system.toml"]), &["group 1", "group 2", "group 3"]);
}

#[test]
fn chatter_and_endless_switching_name_their_components() {
    let sandbox = Sandbox::new();
    let relay = "relay Relay on_above=0, off_below=0, on_value=-1, off_value=1";
    let sliding = [&format!("{relay} | u='tank.y'"), "tank Integrator y=0.5 | u='relay.y'"];
    sandbox.write("sliding.toml", diagram("stop = 2", &sliding));
    sandbox.fails(
        &["run", "sliding.toml"],
        1,
        &["`relay`", "without end at t = 0.5", "hysteresis"],
    );
    let lines = [
        "step Step ",
        "ask Compare threshold=0.5 | u='step.y'",
        "both And | u=['ask.y','not.y']",
        "not Not | u='both.y'",
    ];
    sandbox.write("liar.toml", diagram("stop = 2", &lines));
    sandbox.fails(&["run", "liar.toml"], 1, &["`both`", "`not`", "without end at t = 1 s"]);
}

#[test]
fn a_table_is_followed_through_its_steps_and_corners() {
    let sandbox = Sandbox::new();
    sandbox.write("u.csv", "time,area.u\n0,0\n3.33,0\n3.331,1000\n3.332,0\n7.1,0\n7.1,2\n10,2\n");
    let system = diagram("stop = 10\nstep = 5", &["area Integrator "]);
    assert_close(
        last(&summary(&sandbox, &system, &["--input=u.csv"], 0), "area.y"),
        1.0 + 5.8,
        1e-8,
    );
}

#[test]
fn a_change_acts_on_a_group_from_its_instant() {
    let lines =
        ["gain Gain | u=0", "first FirstOrder | u='gain.y'", "area Integrator | u='first.y'"];
    let mut system = System::from_toml(&diagram("stop = 3\nstep = 1", &lines)).unwrap();
    let exact = |time: f64| time - 1.0 + f64::exp(-time);
    let mut run = Simulation::new(&system).unwrap();
    run.step_to(0.3).unwrap();
    run.set("gain.u", 1).unwrap();
    run.step_to(3).unwrap();
    assert_close(run.get("area.y").unwrap(), exact(2.7), 1e-8);
    system.set_at(1.25, "gain.u", 1).unwrap();
    assert_close(system.run().unwrap().last("area.y").unwrap(), exact(1.75), 1e-8);
}

#[test]
fn isolation_changes_no_bit() {
    let sandbox = Sandbox::new();
    sandbox.write("system.toml", diagram("stop = 0.1", &PID_LOOP));
    let rows = |flags: &[&str]| sandbox.ok(&[&["run", "system.toml", "-o", "-"], flags].concat());
    assert_eq!(rows(&[]), rows(&["--isolate"]));
}

#[test]
fn a_value_within_rounding_of_a_bound_is_the_bound() {
    let air = |last: f64| {
        let sum = format!("net Sum | u=[0.3,-0.1,{last}]");
        System::from_toml(&diagram("stop = 60", &[&sum, "house HouseHeating | air_inflow='net.y'"]))
            .unwrap()
            .run()
    };
    assert!(air(-0.2).is_ok());
    assert_mentions(air(-0.21).err().unwrap(), &["air_inflow", "below its minimum"]);
}

#[test]
fn margins_of_a_continuous_loop_are_those_of_its_transfer_function() {
    let lines = [
        "e Sum weights=[2,-2] | u=[1,'plant.y']",
        "plant TransferFunction denominator=[1,3,3,1] | u='e.y'",
    ];
    let sandbox = Sandbox::new();
    sandbox.write("loop.toml", diagram("stop = 60\nstep = 0.05", &lines));
    let answer = crate::design::json(&sandbox, "margins loop.toml --at plant.u");
    // 2 / (s + 1)³ has a phase of −180° at √3 rad/s, where its gain is a quarter.
    assert_close(answer["gain_margin"].as_f64().unwrap(), 20.0 * f64::log10(4.0), 0.01);
}

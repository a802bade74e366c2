//! How far apart the rows are changes nothing in a run.

use fmuloop::{Algorithm, Recording, System};

use crate::foreign::with_strict_fmu;
use crate::support::{assert_mentions, column};

fn assert_same_rows(mut system: System, interval: f64) {
    let dense = system.run().unwrap();
    let sparse = system.set_record_interval(interval).unwrap().run().unwrap();
    assert!(sparse.times().len() > 3 && sparse.times().len() * 10 < dense.times().len());
    for (row, time) in sparse.times().iter().enumerate() {
        let twin = dense.times().iter().position(|other| other == time).unwrap();
        let at = |recording: &Recording, name, row: usize| recording.values(name).unwrap()[row];
        for name in dense.names() {
            assert_eq!(at(&sparse, name, row), at(&dense, name, twin), "{name} at {time} s");
        }
    }
}

fn loop_with_a_slow_setpoint() -> System {
    let mut system = System::new("loop");
    for (name, model) in
        [("gain", "Gain"), ("pid", "Pid"), ("plant", "SecondOrder"), ("wave", "Sine")]
    {
        system.add_model(name, model).unwrap();
    }
    for (output, input) in [
        ("wave.y", "pid.setpoint"),
        ("plant.y", "pid.measurement"),
        ("pid.y", "gain.u"),
        ("gain.y", "plant.u"),
    ] {
        system.connect(output, input).unwrap();
    }
    system.set("pid.sample_time", 0.01).unwrap().set_component_step("wave", 0.37).unwrap();
    system.set_step(0.01).unwrap().set_stop(30.005).unwrap();
    system
}

#[test]
fn the_results_are_the_same_to_the_bit() {
    for algorithm in [Algorithm::GaussSeidel, Algorithm::Jacobi] {
        let mut system = loop_with_a_slow_setpoint();
        system.set_algorithm(algorithm);
        assert_same_rows(system.clone(), 2.5);
        system.set_at(7.0, "pid.gain", 0.5).unwrap();
        system.set_at(11.11, "plant.u", 0.5).unwrap();
        assert_same_rows(system, 2.5);
    }
    let mut wells = System::open("gas-lift").unwrap();
    wells.set_stop(1000.0).unwrap();
    assert_same_rows(wells, 250.0);
}

const SANDWICH: &str = r#"
[experiment]
stop = 100
step = 1
record = ["after.y", "before.y"]

[components.before]
model = "Ramp"

[components.strict]
fmu = "strict.fmu"
parameters = { fault.time = 42.5 }
inputs = { real_in = "before.y" }

[components.after]
model = "Integrator"
inputs = { u = "strict.real_out" }
"#;

#[test]
fn a_fault_between_rows_ends_the_run_in_the_same_way() {
    let sandbox = with_strict_fmu();
    sandbox.write("sandwich.toml", SANDWICH);
    for (kind, status, message) in [
        ("fail", 1, "the step from t = 42 s failed"),
        ("nan", 1, "real_out is NaN at t = 43 s"),
        ("discard", 1, "beyond t = 42.5 s"),
        ("end", 0, "ended the run at t = 42.5 s"),
        ("defer", 0, ""),
    ] {
        let fault = format!("--set=strict.fault.kind={kind}");
        let [dense, sparse] = ["1", "25"].map(|interval| {
            let outcome = sandbox.run(&[
                "run",
                "sandwich.toml",
                &fault,
                "--record-interval",
                interval,
                "-o",
                "-",
            ]);
            assert_eq!(outcome.status, status, "{}", outcome.stderr);
            assert_mentions(&outcome.stderr, &[message]);
            column(&outcome.stdout, "after.y")
        });
        assert_eq!(sparse[1], dense[25]);
        assert!(status != 0 || sparse.last() == dense.last(), "{kind}");
    }
}

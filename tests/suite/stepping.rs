//! A program that takes the steps itself: to a time, and back to a saved state.

use fmuloop::{Algorithm, Simulation, System};

use crate::foreign::with_strict_fmu;
use crate::support::{ALGORITHMS, assert_mentions};

const LOOP: &str = r#"
[experiment]
stop = 12
step = 0.1
changes = [{ time = 6, set = { "pid.gain" = 0.7, "pulses.u" = 0.25 } }]
[components.wave]
model = "Sine"
parameters = { period = 5 }
[components.pid]
model = "Pid"
parameters = { integral_time = 2, sample_time = 0.3 }
inputs = { setpoint = "wave.y", measurement = "plant.y" }
[components.plant]
model = "Fopdt"
parameters = { dead_time = 0.45 }
inputs = { u = "pid.y" }
[components.pulses]
model = "Saturation"
inputs = { u = "wave.y" }
[components.error]
model = "Iae"
inputs = { setpoint = "pulses.y", measurement = "plant.y" }
"#;

fn started(algorithm: Algorithm) -> Simulation {
    Simulation::new(System::from_toml(LOOP).unwrap().set_algorithm(algorithm)).unwrap()
}

fn rest_of_run(simulation: &mut Simulation) -> Vec<[f64; 4]> {
    let mut rows = Vec::new();
    while !simulation.is_finished() {
        simulation.step().unwrap();
        let [gain, plant, error] =
            ["pid.gain", "plant.y", "error.y"].map(|it| simulation.get(it).unwrap());
        rows.push([simulation.time(), gain, plant, error]);
    }
    rows
}

#[test]
fn a_restored_run_repeats_bit_for_bit_whatever_was_done_in_between() {
    for algorithm in ALGORITHMS {
        let mut untouched = started(algorithm);
        untouched.step_to(4.0).unwrap();
        let expected = rest_of_run(&mut untouched);

        let mut simulation = started(algorithm);
        simulation.step_to(4.0).unwrap();
        let early = simulation.save().unwrap();
        simulation.set("plant.u", 3.0).unwrap();
        simulation.step_to(8.0).unwrap();
        let late = simulation.save().unwrap();
        let diverted = rest_of_run(&mut simulation);
        assert_ne!(diverted.last(), expected.last());
        for (snapshot, rows) in [(&early, &expected), (&late, &diverted), (&early, &expected)] {
            simulation.restore(snapshot).unwrap();
            assert_eq!(&rest_of_run(&mut simulation), rows, "{algorithm}");
        }
        assert_mentions(untouched.restore(&early).unwrap_err(), &["another simulation"]);
    }
}

#[test]
fn a_snapshot_brings_a_failed_run_back() {
    let mut simulation = Simulation::new(&System::open("Divide").unwrap()).unwrap();
    let start = simulation.save().unwrap();
    simulation.set("divisor", 0.0).unwrap();
    assert_mentions(simulation.step().unwrap_err(), &["divisor is zero"]);
    assert_mentions(simulation.save().err().unwrap(), &["the run has failed"]);
    simulation.restore(&start).unwrap();
    simulation.set("dividend", 3.0).unwrap();
    simulation.step().unwrap();
    assert_eq!(simulation.get("y").unwrap(), 3.0);
}

#[test]
fn stepping_to_a_time_lands_on_it_unless_the_steps_are_fixed() {
    for (algorithm, reached) in [(Algorithm::Jacobi, 1.3), (Algorithm::Adaptive, 1.234)] {
        let mut simulation = started(algorithm);
        simulation.step_to("1234 ms").unwrap();
        assert_eq!(simulation.time(), reached);
        simulation.step_to(reached).unwrap();
        for outside in [1.0, 12.5] {
            assert_mentions(simulation.step_to(outside).unwrap_err(), &["cannot step to"]);
        }
        simulation.step_to(12.0).unwrap();
        assert!(simulation.is_finished());
    }
}

#[test]
fn a_component_that_cannot_save_its_state_is_named() {
    let sandbox = with_strict_fmu();
    let mut simulation =
        Simulation::new(&System::open(sandbox.path("strict.fmu")).unwrap()).unwrap();
    assert_mentions(simulation.save().err().unwrap(), &["`strict` cannot save its state"]);
}

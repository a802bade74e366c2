//! Every block against a closed form, with steps that line up with nothing in it.

mod control;
mod filters;
mod linear;
mod metrics;
mod nonlinear;
mod nonsense;
mod predictive;
mod rest;
mod sources;
mod statics;

use fmuloop_fmu::Harness;

/// Irrational, so that no step ends on an event, a dead time or a tick.
const STEP: f64 = std::f64::consts::FRAC_1_PI / 4.0;

/// A block with settings such as `gain = 2; table = [[0, 1]]`.
fn try_block(name: &str, settings: &str) -> fmuloop_fmu::Result<Harness> {
    let mut block =
        Harness::from(fmuloop_models::CATALOGUE.iter().find(|entry| entry.name() == name).unwrap());
    for (name, value) in
        settings.split_terminator("; ").map(|setting| setting.split_once(" = ").unwrap())
    {
        match value.parse::<f64>() {
            Ok(number) => block.set(name, number)?,
            Err(_) => block.set_text(name, value)?,
        };
    }
    Ok(block)
}

fn block(name: &str, settings: &str) -> Harness {
    try_block(name, settings).unwrap()
}

#[track_caller]
fn assert_close(actual: f64, expected: f64, tolerance: f64) {
    assert!(
        (actual - expected).abs() <= tolerance,
        "{actual} is not within {tolerance:e} of {expected}"
    );
}

/// Steps until `until`, and compares an output with a function of time after each step.
#[track_caller]
fn assert_follows(block: &mut Harness, output: &str, until: f64, expected: impl Fn(f64) -> f64) {
    while block.time() < until {
        let (actual, time) = (block.step(STEP).unwrap().get(output).unwrap(), block.time());
        assert!(
            (actual - expected(time)).abs() < 1e-7,
            "at {time}: {actual} is not {}",
            expected(time)
        );
    }
}

/// The output after each step of `step` with the next of `values` as the input.
fn respond(block: &mut Harness, input: &str, values: &[f64], step: f64, output: &str) -> Vec<f64> {
    values
        .iter()
        .map(|&value| block.set(input, value).unwrap().step(step).unwrap().get(output).unwrap())
        .collect()
}

/// A model, its parameters, and its output as a function of time.
type Case<'a> = (&'a str, &'a str, &'a dyn Fn(f64) -> f64);

use std::f64::consts::{PI, TAU};

use crate::{assert_close, assert_follows, block};

fn step_response(name: &str, settings: &str, time: f64) -> f64 {
    let mut filter = block(name, settings);
    filter.step(1.0).unwrap().set("u", 1).unwrap().step(time).unwrap().get("y").unwrap()
}

#[test]
fn bessel_filters_of_every_order_step_as_in_scipy() {
    // From the partial fractions of `bessel(order, 2π, analog=True, norm="mag")`.
    let expected = [
        0.918997408,
        0.893094678,
        0.807369143,
        0.684180277,
        0.549951367,
        0.422752255,
        0.311836502,
        0.221142155,
        0.151059394,
        0.099592958,
    ];
    for (order, expected) in (1..).zip(expected) {
        let settings = format!("family = 2; order = {order}");
        assert_close(step_response("LowPass", &settings, 0.4), expected, 1e-7);
    }
}

#[test]
fn butterworth_and_critically_damped_filters_step_by_their_closed_forms() {
    let angle = 0.4 * PI * f64::sqrt(2.0);
    let (cosine, sine) = (f64::exp(-angle) * angle.cos(), f64::exp(-angle) * angle.sin());
    assert_close(step_response("LowPass", "", 0.4), 1.0 - cosine - sine, 1e-7);
    assert_close(step_response("HighPass", "u = 3", 0.4), -2.0 * (cosine - sine), 1e-7);
    let lags = 0.4 * TAU / f64::sqrt(f64::cbrt(2.0) - 1.0);
    let left = f64::exp(-lags) * (1.0 + lags + 0.5 * lags * lags);
    assert_close(step_response("LowPass", "family = 3; order = 3", 0.4), 1.0 - left, 1e-7);
    let leads = 0.4 * TAU * f64::sqrt(f64::sqrt(2.0) - 1.0);
    assert_close(
        step_response("HighPass", "family = 3", 0.4),
        f64::exp(-leads) * (1.0 - leads),
        1e-7,
    );
}

#[test]
fn a_derivative_starts_from_its_initial_output_on_any_input() {
    let mut slope =
        block("Derivative", "gain = -3; time_constant = 0.5; initial_output = 2; u = 291");
    assert_follows(&mut slope, "y", 2.0, |t| 2.0 * f64::exp(-2.0 * t));
}

use crate::{STEP, assert_close, assert_follows, block, respond};

fn rise(time: f64, time_constant: f64) -> f64 {
    1.0 - (-time.max(0.0) / time_constant).exp()
}

#[test]
fn step_responses_have_their_closed_forms() {
    let swing = |t: f64| 1.0 - (-3.0 * t).exp() * ((4.0 * t).cos() + 0.75 * (4.0 * t).sin());
    let two_lags = |t: f64| 2.0 * rise(t, 2.0) - rise(t, 1.0);
    let cases: [crate::Case; 15] = [
        ("Integrator", "gain = 2; y = 1; upper_limit = 4", &|t| (1.0 + 2.0 * t).min(4.0)),
        ("FirstOrder", "gain = 2; time_constant = 0.7", &|t| 2.0 * rise(t, 0.7)),
        ("FirstOrder", "time_constant = 1e-12", &|_| 1.0),
        ("SecondOrder", "gain = 2; natural_frequency = 5; damping = 0.6", &|t| 2.0 * swing(t)),
        ("LeadLag", "gain = 2; lead_time = -1; lag_time = 0.5", &|t| -4.0 + 6.0 * rise(t, 0.5)),
        ("TransferFunction", "numerator = [0, 50]; denominator = [2, 12, 50]", &swing),
        ("TransferFunction", "numerator = [-2, 2]; denominator = [0.5, 1]", &|t| {
            -4.0 + 6.0 * rise(t, 0.5)
        }),
        ("TransferFunction", "denominator = [1, 0, 0]", &|t| 0.5 * t * t),
        ("TransferFunction", "numerator = [3]; denominator = [2]", &|_| 1.5),
        ("DeadTime", "dead_time = 1.3; initial_output = 5", &|t| if t < 1.3 { 5.0 } else { 1.0 }),
        ("Fopdt", "gain = 2; time_constant = 0.7; dead_time = 1.3; y = 1", &|t| {
            1.0 + rise(t - 1.3, 0.7)
        }),
        ("Fopdt", "dead_time = 0", &|t| rise(t, 1.0)),
        ("Sopdt", "time_constant = 2; second_time_constant = 1; dead_time = 0.01", &|t| {
            two_lags(t - 0.01)
        }),
        ("MovingAverage", "window = 1.5; y = 4", &|t| (4.0 - 2.0 * t).max(1.0)),
        ("SmithPredictor", "gain = 2; dead_time = 1.3; measurement = 7", &|t| {
            7.0 + 2.0 * (rise(t, 1.0) - rise(t - 1.3, 1.0))
        }),
    ];
    for (name, settings, expected) in cases {
        assert_follows(block(name, settings).set("u", 1.0).unwrap(), "y", 5.0, expected);
    }
}

#[test]
fn a_state_space_model_rotates_from_its_initial_state() {
    let settings =
        "a = [[0, 1], [-1, 0]]; b = [[0, 0], [1, 0]]; c = [[0, 1], [1, 0]]; d = [[0, 0], [0, 3]]";
    let mut model =
        block("StateSpace", &format!("{settings}; initial_state = [2, 0]; u[1] = 1; u[2] = 2"));
    assert_follows(&mut model, "y[2]", 5.0, |t| 7.0 + t.cos());
}

#[test]
fn dead_time_is_exact_for_any_held_input() {
    let mut random = fastrand::Rng::with_seed(1);
    for dead_time in [0.003, 0.2, 1.7] {
        let settings = format!("dead_time = {dead_time}");
        let (mut delay, mut lag) = (block("DeadTime", &settings), block("Fopdt", &settings));
        let (mut changes, mut input) = (Vec::new(), 0.0);
        for _ in 0..200 {
            let (value, step) =
                (if random.bool() { input } else { random.f64() }, 0.3 * random.f64());
            changes.push((delay.time() + dead_time, value - std::mem::replace(&mut input, value)));
            let [delayed, lagged] =
                [&mut delay, &mut lag].map(|block| respond(block, "u", &[value], step, "y")[0]);
            let since =
                || changes.iter().map(|&(arrival, change)| (delay.time() - arrival, change));
            assert_close(
                delayed,
                since().filter(|(age, _)| *age >= 0.0).map(|(_, change)| change).sum(),
                1e-12,
            );
            assert_close(lagged, since().map(|(age, change)| change * rise(age, 1.0)).sum(), 1e-7);
        }
    }
}

#[test]
fn the_integrator_leaves_its_limit_at_once_and_obeys_its_reset() {
    let mut integrator =
        block("Integrator", "lower_limit = -1; upper_limit = 1; reset_value = 0.25");
    let outputs = respond(&mut integrator, "u", &[3.0, 3.0, -0.5, -9.0, 0.0, 0.5], 1.0, "y");
    let after_reset = respond(&mut integrator, "reset", &[1.0, 1.0, 0.0], 1.0, "y");
    for (actual, expected) in [outputs, after_reset]
        .concat()
        .into_iter()
        .zip([1.0, 1.0, 0.5, -1.0, -1.0, -0.5, 0.25, 0.25, 0.75])
    {
        assert_close(actual, expected, 1e-12);
    }
}

#[test]
fn sampling_blocks_take_the_input_that_holds_at_each_tick() {
    let (mut hold, mut delay) = (
        block("ZeroOrderHold", "sample_time = 0.3"),
        block("UnitDelay", "sample_time = 0.3; initial_output = -1"),
    );
    let input_at = |tick: f64| (0.3 * tick / STEP).floor();
    for step in 0..60 {
        let [held, delayed] =
            [&mut hold, &mut delay].map(|block| respond(block, "u", &[step.into()], STEP, "y")[0]);
        let tick = (hold.time() / 0.3).floor();
        assert_eq!(
            (held, delayed),
            (input_at(tick), input_at(tick - 1.0).max(-1.0)),
            "step {step}"
        );
    }
}

#[test]
fn a_matrix_gain_has_a_row_for_each_output() {
    let mut gain =
        block("MatrixGain", "gain = [[1, 2, 3], [4, 5, -6]]; u[1] = 1; u[2] = 10; u[3] = 100");
    assert_eq!(["y[1]", "y[2]"].map(|name| gain.get(name).unwrap()), [321.0, -546.0]);
}

#[test]
fn discrete_blocks_follow_their_difference_equations() {
    let mut fibonacci =
        block("DiscreteTransferFunction", "numerator = [2, 0]; denominator = [2, -2, -2]");
    assert_eq!(
        respond(&mut fibonacci, "u", &[1.0, 0.0, 0.0, 0.0, 0.0], 0.1, "y"),
        [1.0, 1.0, 2.0, 3.0, 5.0]
    );
    let mut limited = block("DiscreteIntegrator", "gain = 10; lower_limit = -1; upper_limit = 3");
    assert_eq!(
        respond(&mut limited, "u", &[2.0, 2.0, -1.0, -9.0, 1.0], 0.1, "y"),
        [2.0, 3.0, 2.0, -1.0, 0.0]
    );
}

#[test]
fn a_variable_delay_is_exact_for_held_signals() {
    let (mut delay, mut random) =
        (block("VariableDelay", "longest_delay = 2"), fastrand::Rng::with_seed(2));
    for step in 0..200 {
        let lag = 0.1 + 1.9 * random.f64();
        let output = respond(delay.set("delay", lag).unwrap(), "u", &[step.into()], STEP, "y")[0];
        assert_eq!(output, ((delay.time() - lag) / STEP).floor().max(0.0), "step {step}");
    }
}

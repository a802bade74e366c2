use crate::{STEP, assert_close, assert_follows, block, respond};

#[test]
fn the_pid_terms_have_their_closed_forms() {
    let settings =
        "gain = 2; integral_time = 4; derivative_time = 3; filter_ratio = 2; sample_time = 0.5";
    let weights =
        "setpoint_weight = 0.25; derivative_weight = 0.5; feedforward = 10; initial_integral = 100";
    let mut pid = block("Pid", &format!("{settings}; {weights}"));
    pid.step(STEP).unwrap().set("setpoint", 1.0).unwrap();
    // From the second tick on: a proportional step, a ramp, and a kick that decays by 1.5 / 2.
    assert_follows(&mut pid, "y", 5.0, |t| match (t / 0.5).floor() {
        0.0 => 110.0,
        tick => 110.5 + 0.25 * (tick - 1.0) + 1.5 * 0.75_f64.powf(tick - 1.0),
    });
}

#[test]
fn the_pid_does_not_wind_up() {
    let mut pid = block("Pid", "integral_time = 1; upper_limit = 2; setpoint = 5");
    assert_eq!(pid.step(100.0).unwrap().get("y").unwrap(), 2.0);
    assert_close(respond(&mut pid, "measurement", &[5.5], 0.1, "y")[0], 1.5, 1e-12);
}

#[test]
fn the_pid_changes_mode_and_gain_without_a_bump() {
    let mut pid =
        block("Pid", "gain = 3; integral_time = 1e9; setpoint = 1; manual = 1; manual_value = 7");
    assert_eq!(respond(&mut pid, "manual", &[1.0, 0.0], 0.1, "y"), [7.0, 7.0]);
    assert_close(respond(&mut pid, "gain_factor", &[2.0], 0.1, "y")[0], 7.0, 1e-8);
    assert_close(respond(&mut pid, "setpoint", &[2.0], 0.1, "y")[0], 13.0, 1e-8);
}

#[test]
fn a_gain_outside_the_integrator_multiplies_all_past_errors() {
    let settings =
        "gain_outside_integrator = 1; gain = 3; integral_time = 2; sample_time = 1; setpoint = 1";
    let mut pid = block("Pid", settings);
    // y = K·(1 + t/Ti), where the integrator rests while K is zero.
    let outputs = respond(&mut pid, "gain_factor", &[1.0, 2.0, 0.5, 0.0, 1.0], 1.0, "y");
    assert_eq!(outputs, [3.0 * 1.5, 6.0 * 2.0, 1.5 * 2.5, 0.0, 3.0 * 3.0]);
    let outputs = respond(&mut pid, "integral_time_factor", &[2.0, 2.0], 1.0, "y");
    assert_eq!(outputs, [3.0 * (1.0 + 5.0 / 4.0), 3.0 * (1.0 + 6.0 / 4.0)]);

    let mut pid =
        block("Pid", &format!("{settings}; manual = 1; manual_value = 7; upper_limit = 8"));
    assert_eq!(respond(&mut pid, "manual", &[1.0, 0.0], 1.0, "y"), [7.0, 7.0]);
    assert_eq!(pid.step(100.0).unwrap().get("y").unwrap(), 8.0);
    assert_close(respond(&mut pid, "measurement", &[1.5], 1.0, "y")[0], 6.5, 1e-12);
}

#[test]
fn under_external_reset_the_integral_is_the_lagged_tracking_signal() {
    let settings =
        "gain = 2; integral_time = 4; integral_time_factor = 0.5; setpoint = 1; tracking = 5";
    let mut pid = block("Pid", &format!("{settings}; external_reset = 1"));
    assert_follows(&mut pid, "y", 5.0, |t| 7.0 - 5.0 * 0.95_f64.powf((t / 0.1).floor()));
    assert!(
        block("Pid", settings)
            .step(STEP)
            .unwrap()
            .take_warning()
            .unwrap()
            .to_string()
            .contains("external_reset")
    );
}

#[test]
fn pwm_takes_its_duty_at_the_start_of_each_cycle() {
    let mut pwm = block("Pwm", "sample_time = 1; high = 5; u = 0.3");
    pwm.step(STEP).unwrap().set("u", 0.8).unwrap();
    assert_follows(&mut pwm, "y", 4.0, |t| {
        if t.fract() < if t < 1.0 { 0.3 } else { 0.8 } { 5.0 } else { 0.0 }
    });
}

/// For `x⁺ = x + u` with unit weights, Riccati's equation is that of the golden ratio.
const GOLDEN_GAIN: f64 = 0.618_033_988_749_894_8;

#[test]
fn state_feedback_uses_a_given_gain_or_the_optimal_one() {
    let signals = "state[1] = 1; setpoint[1] = 3; feedforward[1] = 10";
    let mut given = block("StateFeedback", &format!("gain = [[2, 5]]; state[2] = 1; {signals}"));
    assert_eq!(given.get("y[1]").unwrap(), 9.0);
    let mut designed = block("StateFeedback", &format!("a = [0]; sample_time = 1; {signals}"));
    assert_close(designed.get("y[1]").unwrap(), 10.0 + 2.0 * GOLDEN_GAIN, 1e-12);
}

#[test]
fn the_kalman_filter_averages_a_constant_and_tracks_a_random_walk() {
    let settings = "a = [0]; b = []; process_noise = [0]; sample_time = 0.3; measurement[1] = 1";
    assert_follows(&mut block("KalmanFilter", settings), "state[1]", 5.0, |t| {
        1.0 - 1.0 / ((t / 0.3).floor() + 2.0)
    });
    let mut steady =
        block("KalmanFilter", "a = [1]; is_discrete = 1; steady_state = 1; measurement[1] = 1");
    assert_follows(&mut steady, "y[1]", 1.0, |t| {
        1.0 - (1.0 - GOLDEN_GAIN).powf((t / 0.1).floor() + 1.0)
    });
}

#[test]
fn one_step_of_mpc_is_the_clipped_minimum_of_a_parabola() {
    // The cost is (x + u − 4)² + u², with x = 1.
    let plant =
        "a = [1]; is_discrete = 1; horizon = 1; move_weight = [1]; state[1] = 1; setpoint[1] = 4";
    for (limits, expected) in [
        ("", 1.5),
        ("input_upper_limit = [1]", 1.0),
        ("move_limit = [0.25]", 0.25),
        ("output_upper_limit = [1.5]", 0.5),
        ("output_lower_limit = [3]", 2.0),
        ("output_upper_limit = [1.5]; violation_weight = 2", 1.0),
    ] {
        assert_close(
            block("LinearMpc", &format!("{plant}; {limits}")).get("y[1]").unwrap(),
            expected,
            1e-6,
        );
    }
}

#[test]
fn mpc_from_measurements_leaves_no_offset_on_a_plant_with_another_gain() {
    let (mut mpc, mut plant) =
        (block("LinearMpc", "feedback = 2; setpoint[1] = 1"), block("FirstOrder", "gain = 1.4"));
    for _ in 0..300 {
        let measured = respond(&mut plant, "u", &[mpc.get("y[1]").unwrap()], STEP, "y");
        respond(&mut mpc, "measurement[1]", &measured, STEP, "y[1]");
    }
    assert_close(plant.get("y").unwrap(), 1.0, 1e-6);
}

#[test]
fn prices_follow_the_excess_and_never_fall_below_zero() {
    let limits = "step_length = [0.5, 2]; sample_time = 0.3; limit[1] = 10; limit[2] = 5";
    let mut coordinator = block(
        "PriceCoordinator",
        &format!("{limits}; usage[1] = 8; usage[2] = 1; usage[3] = 4; usage[4] = 1"),
    );
    assert_follows(&mut coordinator, "price[1]", 2.0, |t| 0.3 * (t / 0.3).floor());
    assert_follows(&mut coordinator, "price[2]", 3.0, |_| 0.0);
}

#[test]
fn under_external_reset_a_continuous_pids_integral_follows_what_was_applied() {
    let settings = "gain = 2; integral_time = 0.5; external_reset = 1; setpoint = 1; tracking = 5";
    assert_follows(&mut block("ContinuousPid", settings), "y", 2.0, |t| {
        7.0 - 5.0 * f64::exp(-2.0 * t)
    });
}

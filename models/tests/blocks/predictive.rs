//! `LinearMpc`, and the blocks that share an operating point with it.

use crate::{assert_close, assert_follows, block};

/// Closes a loop around a `StateSpace` for so many ticks of 1 s, and returns its first output.
fn run(mpc: &str, plant: &str, load: f64, ticks: usize) -> Vec<f64> {
    let mut mpc = block("LinearMpc", &format!("sample_time = 1; feedback = 2; {mpc}"));
    let mut plant = block("StateSpace", plant);
    mpc.set("measurement[1]", plant.get("y[1]").unwrap()).unwrap();
    let tick = |_| {
        plant.set("u[1]", mpc.get("y[1]").unwrap() + load).unwrap().step(1.0).unwrap();
        let output = plant.get("y[1]").unwrap();
        mpc.set("measurement[1]", output).unwrap().step(1.0).unwrap();
        output
    };
    (0..ticks).map(tick).collect()
}

#[test]
fn the_size_of_the_numbers_does_not_matter() {
    let response = |output: f64, input: f64| {
        let plant = format!("a = [-0.1]; b = [{}]", 0.1 * output / input);
        let (weight, limit) = (0.1 * (output / input).powi(2), 1.2 * input);
        let tuning = format!("move_weight = [{weight}]; input_upper_limit = [{limit}]");
        run(&format!("{plant}; {tuning}; setpoint[1] = {output}"), &plant, 0.0, 35)
    };
    let plain = response(1.0, 1.0);
    assert_close(plain[34], 1.0, 1e-4);
    for (output, input) in [(300.0, 300.0), (1e-3, 1e3), (1e6, 1e-6)] {
        for (scaled, plain) in response(output, input).iter().zip(&plain) {
            assert_close(scaled / output, *plain, 1e-9);
        }
    }
}

#[test]
fn a_pendulum_gets_ipopts_move_at_any_horizon() {
    let plant = "a = [[0, 1], [19.62, 0]]; b = [0, 1]; c = [1, 0]; sample_time = 0.05";
    let tuning = "move_weight = [0.001]; input_lower_limit = [-8]; input_upper_limit = [8]";
    for horizon in [40, 80, 200] {
        let settings = format!("{plant}; {tuning}; state[1] = 0.2; horizon = {horizon}");
        assert_close(block("LinearMpc", &settings).get("y[1]").unwrap(), -6.3423, 1e-4);
    }
}

#[test]
fn a_load_leaves_no_offset_whether_the_plant_settles_integrates_or_runs_away() {
    let point = "operating_state = [7]; operating_input = [300]; operating_output = [350]";
    for (pole, delay) in [(-0.2, 0.0), (0.0, 0.0), (0.0, 0.5), (0.1, 0.0)] {
        let model = format!("a = [{pole}]; {point}");
        let tuning = "horizon = 10; move_weight = [3]; input_upper_limit = [301]";
        let mpc = format!("{model}; {tuning}; dead_times = [{delay}]; setpoint[1] = 351");
        assert_close(run(&mpc, &format!("{model}; b = [1.2]"), -0.2, 100)[99], 351.0, 1e-6);
    }
}

#[test]
fn a_preview_moves_the_input_one_dead_time_ahead() {
    let plant = "a = [0]; is_discrete = 1; sample_time = 1; dead_times = [3]; move_weight = [1e-9]";
    let mut mpc = block("LinearMpc", &format!("{plant}; setpoint_preview = [[0, 0], [6, 2]]"));
    for expected in [0.0, 0.0, 2.0, 2.0] {
        assert_close(mpc.get("y[1]").unwrap(), expected, 1e-6);
        mpc.step(1.0).unwrap();
    }
}

#[test]
fn a_measured_disturbance_is_cancelled_as_it_arrives() {
    let plant = "a = [0]; b = [[1, 3]]; is_discrete = 1; sample_time = 1; dead_times = [0, 2]";
    let tuning = "measured_disturbances = 1; move_weight = [1e-9]; operating_input = [10, 5]";
    let mut mpc = block("LinearMpc", &format!("{plant}; {tuning}; disturbance[1] = 5"));
    mpc.step(1.0).unwrap().set("disturbance[1]", 6.0).unwrap();
    for expected in [10.0, 10.0, 7.0, 7.0] {
        assert_close(mpc.step(1.0).unwrap().get("y[1]").unwrap(), expected, 1e-6);
    }
}

#[test]
fn a_filters_load_and_bias_remove_the_offset_of_feedback_by_state() {
    let point = "operating_state = [7]; operating_input = [300]; operating_output = [350]";
    for (pole, disturbance, load, value) in [(0.1, "load", -0.2, -0.2), (-0.5, "bias", 0.2, 0.4)] {
        let model = format!("a = [{pole}]; {point}");
        let sampled = format!("{model}; sample_time = 1");
        let noise = format!("{disturbance}_noise = [10]; measurement[1] = 350");
        let mut filter = block("KalmanFilter", &format!("{sampled}; {noise}"));
        let mut mpc = block("LinearMpc", &format!("{sampled}; state[1] = 7; setpoint[1] = 351"));
        let (mut plant, disturbance) = (block("StateSpace", &model), format!("{disturbance}[1]"));
        for _ in 0..70 {
            let input = mpc.get("y[1]").unwrap();
            let output = plant.set("u[1]", input + load).unwrap().step(1.0).unwrap().get("y[1]");
            filter.set("u[1]", input).unwrap().set("measurement[1]", output.unwrap()).unwrap();
            filter.step(1.0).unwrap();
            for name in ["state[1]", &disturbance] {
                mpc.set(name, filter.get(name).unwrap()).unwrap();
            }
            mpc.step(1.0).unwrap();
        }
        assert_close(plant.get("y[1]").unwrap(), 351.0, 1e-6);
        assert_close(filter.get("y[1]").unwrap(), 351.0, 1e-6);
        assert_close(filter.get(&disturbance).unwrap(), value, 1e-6);
    }
}

#[test]
fn the_filter_reckons_without_a_position_and_trusts_a_perfect_sensor() {
    let cart = "a = [[0, 1], [0, 0]]; b = []; measurement[1] = 1; measurement_noise = [0]";
    let mut reckoning = block("KalmanFilter", &format!("{cart}; c = [0, 1]"));
    assert_follows(&mut reckoning, "state[1]", 1.0, |t| 0.1 * (t / 0.1).floor());
    let mut steady = block("KalmanFilter", &format!("{cart}; c = [1, 0]; steady_state = 1"));
    assert_follows(&mut steady, "state[1]", 1.0, |_| 1.0);
    // Without process noise, the variance of x⁺ = 2·x settles at 3, and the gain at 3 / 4.
    let growing = "a = [2]; is_discrete = 1; process_noise = [0]; steady_state = 1";
    let mut growing = block("KalmanFilter", &format!("{growing}; measurement[1] = 1"));
    assert_close(growing.get("state[1]").unwrap(), 0.75, 1e-12);
}

#[test]
fn state_space_and_state_feedback_work_about_their_operating_point() {
    let point = "operating_state = [7]; operating_input = [300]";
    let plant = format!("{point}; operating_output = [350]; c = [2]; d = [3]; u[1] = 301");
    assert_follows(&mut block("StateSpace", &plant), "y[1]", 1.0, |t| 355.0 - 2.0 * (-t).exp());
    for start in ["initial_state = [8]", "initial_output = [355]"] {
        assert_follows(&mut block("StateSpace", &format!("{plant}; {start}")), "x[1]", 1.0, |_| {
            8.0
        });
    }
    let mut feedback = block("StateFeedback", &format!("{point}; gain = [2]; state[1] = 8"));
    assert_eq!(feedback.get("y[1]").unwrap(), 298.0);
}

use crate::{STEP, try_block};

#[test]
fn nonsense_gets_a_message_with_the_parameter_and_the_cause() {
    let long = format!("denominator = {:?}", [1; 22]);
    let two_states = "a = [[0.5, 0], [0, -1]]; b = [1, 1]";
    for (name, settings, message) in [
        (
            "TransferFunction",
            "numerator = [1, 0, 0]",
            "improper: numerator has degree 2, but denominator only 1",
        ),
        ("TransferFunction", "denominator = [0, 0]", "denominator is zero"),
        ("TransferFunction", &long, "denominator has degree 21, and the limit is 20"),
        (
            "TransferFunction",
            "numerator = [[1, 2], [3, 4]]",
            "numerator cannot be set: it is a 2 by 2 matrix",
        ),
        ("TimeTable", "table = [[0, 1], [2, 1], [1, 1]]", "table is not sorted: entry 3 (1)"),
        (
            "TimeTable",
            "table = [0, 1, 2]",
            "table has 3 columns, but needs rows of the form [time, value]",
        ),
        ("TimeTable", "table = [[0, 1]]; periodic = 1", "table spans no time"),
        ("Lookup1D", "table = [[0, 1], [0, 2]]", "table is not sorted"),
        ("Lookup2D", "row_points = [0, 1, 2]", "table is 2 by 2, but its points make it 3 by 2"),
        ("Lookup2D", "column_points = []", "column_points is empty"),
        (
            "Sum",
            "weights = [1, 1, 1, 1, 1, 1, 1, 1, 1]",
            "weights has 9 elements, and the limit is 8",
        ),
        ("Divide", "divisor = 0", "divisor is zero"),
        ("Relay", "off_below = 1", "off_below (1) is above on_above (0.5)"),
        ("Saturation", "lower_limit = 2", "lower_limit (2) is above upper_limit (1)"),
        (
            "GainSchedule",
            "table = [[0, 1, 0, 0]]",
            "table has an integral time that is not positive",
        ),
        ("StateSpace", "a = [[1, 2]]", "a must be square, but is 1 by 2"),
        ("StateSpace", "b = [[1], [2]]", "b has 2 rows, but a has 1"),
        ("StateSpace", two_states, "c has 1 columns, but a has 2"),
        ("StateSpace", "d = [[1, 2]]", "d is 1 by 2, but c and b make it 1 by 1"),
        ("StateSpace", "initial_state = [1, 2]", "initial_state has 2 elements, but needs 1"),
        ("StateFeedback", "a = [[0, 0], [0, -1]]; b = [0, 1]", "the pair a, b is not stabilisable"),
        ("StateFeedback", "a = [0]; state_weight = [0]", "state_weight gives no weight to a mode"),
        ("StateFeedback", "input_weight = [0]", "input_weight is not positive definite"),
        (
            "StateFeedback",
            &format!("{two_states}; state_weight = [[1, 1], [0, 1]]"),
            "state_weight is not symmetric",
        ),
        (
            "KalmanFilter",
            &format!("{two_states}; c = [0, 1]; steady_state = 1"),
            "the pair a, c is not detectable",
        ),
        ("KalmanFilter", "process_noise = [-1]", "process_noise is not positive semidefinite"),
        ("KalmanFilter", "a = [1e6]", "a and b overflow"),
        (
            "LinearMpc",
            "input_lower_limit = [2]; input_upper_limit = [1]",
            "input_lower_limit is above input_upper_limit",
        ),
        (
            "LinearMpc",
            "input_upper_limit = [1]; output_lower_limit = [2]",
            "infeasible at t = 0 s: no allowed input keeps the outputs within output_lower_limit",
        ),
        (
            "LinearMpc",
            "input_lower_limit = [2]; move_limit = [1]",
            "initial_input is further than move_limit",
        ),
        ("LinearMpc", "horizon = 500", "the limit is 400"),
        ("LinearMpc", "a = [1]; c = [0]; feedback = 2", "needs c to see"),
        ("LinearMpc", "a = [20]; control_horizon = 1", "between control_horizon and horizon"),
        (
            "LinearMpc",
            "a = [20]; input_lower_limit = [-1]; state[1] = 1; horizon = 50",
            "no exact solution at t = 0 s",
        ),
        ("LinearMpc", "dead_times = [1, 2]", "dead_times is 1 by 2"),
        ("LinearMpc", "dead_times = [-1]", "dead_times is negative"),
        ("LinearMpc", "dead_times = [1e300]", "over 200 ticks"),
        ("LinearMpc", "dead_times = [2]", "ends within the dead time of input 1"),
        ("LinearMpc", "dead_times = [0.15]; is_discrete = 1", "multiples of sample_time"),
        ("LinearMpc", "measured_disturbances = 1", "leaves no column of b"),
        ("LinearMpc", "setpoint_preview = [1, 2, 3]", "has 3 columns, but needs 2"),
        ("LinearMpc", "setpoint_preview = [[1, 2], [0, 3]]", "not sorted"),
        ("LinearMpc", "operating_input = [1, 2]", "operating_input has 2 elements"),
        ("StateSpace", "operating_output = [1, 2]", "operating_output has 2 elements"),
        ("StateFeedback", "operating_state = [1, 2]", "operating_state has 2 elements"),
        ("KalmanFilter", "load_noise = [-1]", "load_noise is negative"),
        ("KalmanFilter", "a = [0]; bias_noise = [1]; steady_state = 1", "biases is not detectable"),
        ("KalmanFilter", "a = [0]; process_noise = [0]; steady_state = 1", "does not reach a mode"),
        ("KalmanFilter", "initial_covariance = [0]; measurement_noise = [0]", "known beforehand"),
        (
            "TransferFunction",
            "numerator = [1, 0]; initial_output = 1",
            "the steady-state gain is zero",
        ),
        (
            "DiscreteTransferFunction",
            "numerator = [0.1, 0.2, -0.3]; denominator = [1, 0, 0]; initial_output = 1",
            "the steady-state gain is zero",
        ),
        ("DiscreteTransferFunction", "numerator = [1, 0, 0]", "improper"),
        ("DiscreteStateSpace", "d = [[1, 2]]", "d is 1 by 2"),
        ("DiscreteIntegrator", "lower_limit = 2; upper_limit = 1", "lower_limit (2) is above"),
        ("StateSpace", "d = [-1]; initial_output = [1]", "no constant input holds the model"),
        ("StateSpace", "initial_state = [1]; initial_output = [1]", "but not both"),
        (
            "TransferMatrix",
            "dead_times = [1, 2]",
            "numerators has 1 rows, but dead_times is 1 by 2",
        ),
        ("TransferMatrix", "dead_times = [-1]", "element [1,1]: dead_times is negative"),
        ("TransferMatrix", "denominators = [0]", "element [1,1]: denominator is zero"),
        ("TransferMatrix", "dead_times = []", "dead_times is 0 by 0"),
        ("MatrixGain", "gain = []", "gain is 0 by 0"),
        ("LowPass", "order = 11", "order"),
        ("Derivative", "gain = 0; initial_output = 1", "since gain is zero"),
        ("VariableDelay", "delay = 11", "outside shortest_delay (0.1) to longest_delay (10)"),
        ("VariableDelay", "shortest_delay = 11", "is above longest_delay"),
        ("Trapezoid", "high_time = 0.75", "add up to 1.25 s, which is more than period (1)"),
        ("BooleanTable", "times = [2, 1]", "times is not sorted"),
        ("Pid", "initial_output = 1", "no effect unless start_at_rest"),
        (
            "ContinuousPid",
            "start_at_rest = 1; lower_limit = 1",
            "initial_output (0) is not between",
        ),
        ("Pid", "sample_time = 1e-9", "too short for a step"),
    ] {
        let outcome = try_block(name, settings).and_then(|mut block| block.step(STEP).map(drop));
        let actual = outcome.expect_err(message).to_string();
        assert!(actual.contains(message), "{name}: {actual}");
    }
}

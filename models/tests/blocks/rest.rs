//! A block that starts at rest stays there under the input that its steady-state gain calls for.

use crate::{assert_follows, block};

#[test]
fn linear_blocks_rest_on_their_initial_output() {
    for (name, settings) in [
        ("LeadLag", "gain = -2; u = -3"),
        ("TransferFunction", "numerator = [5, 1, 4]; denominator = [1, 3, 2]; u = 3"),
        ("TransferFunction", "numerator = [1, 4]; denominator = [1, 3, 0]"),
        ("LowPass", "order = 5; u = 6"),
        ("Notch", "u = 6"),
        ("VariableDelay", "u = 6"),
        ("DiscreteIntegrator", "rule = 3"),
        ("DiscreteTransferFunction", "numerator = [1, 2, 1]; denominator = [2, -1, 1]; u = 3"),
        ("DiscreteTransferFunction", "denominator = [1, -1.3, 0.3]"),
    ] {
        let mut resting = block(name, &format!("initial_output = 6; {settings}"));
        assert_follows(&mut resting, "y", 2.0, |_| 6.0);
    }
}

#[test]
fn blocks_with_several_channels_rest_on_their_initial_outputs() {
    for (name, settings) in [
        // States whose units lie eighteen decades apart, and a third input that is not needed.
        (
            "StateSpace",
            "a = [[-1, 1e18], [0, -2]]; b = [[1e9, 0, 1], [0, 1e-9, 1]]; c = [[1e-9, 0], [0, 1e9]]; u[1] = 7; u[2] = -2",
        ),
        (
            "StateSpace",
            "a = [[0, 1], [0, -1]]; b = [[0, 0], [1, 0]]; c = [[2, 0], [0, 1]]; d = [[0, 0], [0, 4]]; u[2] = -0.25",
        ),
        (
            "DiscreteStateSpace",
            "a = [[0.5, 0], [0, 0.9]]; b = [3, -0.1]; c = [[1, 0], [0, 1]]; u[1] = 1",
        ),
        (
            "TransferMatrix",
            "numerators = [[2], [1], [0], [1]]; denominators = [[1, 0], [1, 1], [0, 0], [2, 1]]; dead_times = [[1, 0.5], [0, 0.2]]; u[2] = -1",
        ),
    ] {
        let mut resting = block(name, &format!("initial_output = [6, -1]; {settings}"));
        assert_follows(&mut resting, "y[1]", 1.0, |_| 6.0);
        assert_follows(&mut resting, "y[2]", 2.0, |_| -1.0);
    }
}

#[test]
fn a_pid_that_starts_at_rest_still_weights_a_change_of_its_setpoint() {
    let settings = "gain = 2; setpoint_weight = 0.7; start_at_rest = 1; initial_output = 6";
    for name in ["Pid", "ContinuousPid"] {
        let mut pid = block(name, &format!("{settings}; setpoint = 291; measurement = 290"));
        assert_follows(&mut pid, "y", 1.0, |_| 6.0);
        assert_follows(pid.set("setpoint", 292).unwrap().step(0.2).unwrap(), "y", 2.0, |_| 7.4);
    }
}

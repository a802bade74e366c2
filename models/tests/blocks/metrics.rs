use crate::{STEP, assert_close, block, respond};

#[test]
fn metrics_of_a_staircase_have_their_closed_forms() {
    for (name, settings, input, output, expected) in [
        ("Iae", "setpoint = 1", "measurement", "y", 6.0 * STEP),
        ("Ise", "setpoint = 1", "measurement", "y", 14.0 * STEP),
        ("Itae", "setpoint = 1", "measurement", "y", (0.5 + 3.0 * 1.5 + 2.0 * 2.5) * STEP * STEP),
        ("TotalVariation", "", "u", "y", 4.0 + 5.0),
        ("RunningMean", "", "u", "y", 1.0),
        ("RunningExtremes", "", "u", "minimum", -1.0),
        ("RunningExtremes", "", "u", "maximum", 4.0),
        ("TimeToLevel", "level = 4", "u", "y", STEP),
        ("TimeToLevel", "level = -0.5; falling = 1", "u", "y", 2.0 * STEP),
        ("TimeToLevel", "level = 5", "u", "y", 3.0 * STEP),
        ("TimeToLevel", "level = 5", "u", "reached", 0.0),
        ("EnergyMeter", "price = 2", "power", "energy", 3.0 * STEP),
        ("EnergyMeter", "price = 2", "power", "cost", 6.0 * STEP),
    ] {
        assert_close(
            respond(&mut block(name, settings), input, &[0.0, 4.0, -1.0], STEP, output)[2],
            expected,
            1e-12,
        );
    }
}

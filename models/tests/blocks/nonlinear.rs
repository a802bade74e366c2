use crate::{STEP, assert_close, assert_follows, block, respond};

#[test]
fn the_rate_limiter_ramps_and_then_closes_in() {
    let mut rising = block("RateLimiter", "rising_rate = 2; time_constant = 0.25; u = 3");
    assert_follows(&mut rising, "y", 3.0, |t| {
        if t < 1.25 { 2.0 * t } else { 3.0 - 0.5 * (5.0 - 4.0 * t).exp() }
    });
    assert_follows(&mut block("RateLimiter", "falling_rate = 0.5; u = -1"), "y", 4.0, |t| {
        (-0.5 * t).max(-1.0)
    });
}

#[test]
fn the_relay_remembers_within_its_band() {
    let mut relay = block(
        "Relay",
        "on_above = 2; off_below = 1; on_value = 5; off_value = -5; initially_on = 1",
    );
    assert_eq!(
        respond(&mut relay, "u", &[1.5, 0.9, 1.9, 2.1, 1.1, 0.0], STEP, "y"),
        [5.0, -5.0, -5.0, 5.0, 5.0, -5.0]
    );
}

#[test]
fn the_valve_shows_play_and_slip() {
    let commands = [0.5, 2.0, 3.0, 2.0, 0.0, 4.0];
    assert_eq!(
        respond(&mut block("Valve", "backlash = 2"), "u", &commands, STEP, "y"),
        [0.0, 1.0, 2.0, 2.0, 1.0, 3.0]
    );
    let mut sticky = block("Valve", "backlash = 2; stiction = 1.5");
    assert_eq!(
        respond(&mut sticky, "u", &[2.0, 3.0, 4.0, 5.0, 2.0, 1.0], STEP, "y"),
        [0.0, 2.0, 2.0, 4.0, 4.0, 2.0]
    );
}

#[test]
fn the_sensor_starts_settled_and_adds_its_bias_and_the_noise_of_its_seed() {
    let mut sensor = block("Sensor", "time_constant = 2; bias = 0.5; u = 10");
    sensor.step(1.0).unwrap().set("u", 11.0).unwrap();
    assert_follows(&mut sensor, "y", 5.0, |t| 11.5 - (0.5 - 0.5 * t).exp());

    let mut noisy = block(
        "Sensor",
        "time_constant = 0; noise_deviation = 3; noise_interval = 0.2; seed = 9; u = 1",
    );
    let mut noise = block("Noise", "deviation = 3; sample_time = 0.2; seed = 9");
    for u in (0..50).map(f64::from) {
        assert_close(
            respond(&mut noisy, "u", &[u], STEP, "y")[0],
            u + noise.step(STEP).unwrap().get("y").unwrap(),
            1e-12,
        );
    }
}

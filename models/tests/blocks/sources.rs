use std::f64::consts::TAU;

use crate::{STEP, assert_close, assert_follows, block};

#[test]
fn sources_follow_their_formulas() {
    let chirp = |t: f64| if t < 2.0 { 0.5 * t + 0.25 * t * t } else { 2.0 + 1.5 * (t - 2.0) };
    let table = "table = [[1, 2], [2, 4], [2, -1], [2.5, 0]]";
    let linear = |t: f64| if t < 2.0 { 2.0 * t.max(1.0) } else { (2.0 * (t - 2.5)).min(0.0) };
    let held = |t: f64| {
        if t < 2.0 {
            2.0
        } else if t < 2.5 {
            -1.0
        } else {
            0.0
        }
    };
    let wrap = |t: f64| 1.0 + (t - 1.0).rem_euclid(1.5);
    let cases: [crate::Case; 10] = [
        ("Constant", "value = 3", &|_| 3.0),
        ("Step", "height = 2; offset = 1; start_time = 0.7", &|t| if t < 0.7 { 1.0 } else { 3.0 }),
        ("Ramp", "height = -4; offset = 1; start_time = 1; duration = 2", &|t| {
            (3.0 - 2.0 * t).clamp(-3.0, 1.0)
        }),
        ("Sine", "amplitude = 2; period = 3; phase = 1; offset = 5", &|t| {
            5.0 + 2.0 * (TAU * t / 3.0 + 1.0).sin()
        }),
        ("Square", "low = -1; period = 0.03; duty = 0.2; delay = 1", &|t| {
            if (t - 1.0).rem_euclid(0.03) < 0.006 { 1.0 } else { -1.0 }
        }),
        ("Chirp", "first_frequency = 0.5; last_frequency = 1.5; duration = 2", &|t| {
            (TAU * chirp(t)).sin()
        }),
        ("TimeTable", table, &linear),
        ("TimeTable", &format!("{table}; interpolation = 2"), &held),
        ("TimeTable", &format!("{table}; periodic = 1"), &|t| linear(wrap(t))),
        ("TimeTable", &format!("{table}; periodic = 1; interpolation = 2"), &|t| held(wrap(t))),
    ];
    for (name, settings, expected) in cases {
        assert_follows(&mut block(name, settings), "y", 6.0, expected);
    }
}

#[test]
fn an_edge_that_a_step_misses_by_rounding_still_falls_on_it() {
    // Sums of 0.1 land on either side of the multiples of 0.3.
    let mut square = block("Square", "period = 0.6");
    for step in 1..10_000 {
        assert_eq!(
            square.step(0.1).unwrap().get("y").unwrap(),
            f64::from(step % 6 < 3),
            "step {step}"
        );
    }
}

#[test]
fn every_prbs_is_a_maximal_sequence() {
    for order in 2..=20 {
        let period = (1_usize << order) - 1;
        let mut source = block("Prbs", &format!("order = {order}; sample_time = 1; seed = 5"));
        // A register has come round when its last `order` bits repeat.
        let mut window = |ticks: usize| {
            source.step(ticks as f64 - order as f64).unwrap();
            (0..order).map(|_| source.step(1.0).unwrap().get("y").unwrap()).collect::<Vec<_>>()
        };
        let first = window(order + 1);
        assert_eq!(window(period), first, "order {order}");
        for divisor in (2..period)
            .filter(|divisor| period.is_multiple_of(*divisor) && period / divisor > order)
            .take(4)
        {
            let before = window(order + 1);
            assert_ne!(window(period / divisor), before, "order {order}");
        }
    }
    let mut source = block("Prbs", "order = 5; sample_time = 1");
    source.step(STEP).unwrap();
    let bits: Vec<f64> = (0..31).map(|_| source.step(1.0).unwrap().get("y").unwrap()).collect();
    for lag in 1..31 {
        assert_eq!((0..31).map(|index| bits[index] * bits[(index + lag) % 31]).sum::<f64>(), -1.0);
    }
}

#[test]
fn noise_is_white_gaussian_and_independent_of_the_step() {
    let draw = |seed: i32| {
        let mut noise =
            block("Noise", &format!("mean = 3; deviation = 2; sample_time = 1; seed = {seed}"));
        (0..20_000)
            .map(|_| (noise.step(1.0).unwrap().get("y").unwrap() - 3.0) / 2.0)
            .collect::<Vec<_>>()
    };
    let (first, second) = (draw(1), draw(2));
    let mean =
        |term: &dyn Fn(usize) -> f64| (1..first.len()).map(term).sum::<f64>() / first.len() as f64;
    // Four standard errors each.
    assert_close(mean(&|k| first[k]), 0.0, 0.028);
    assert_close(mean(&|k| first[k].powi(2)), 1.0, 0.04);
    assert_close(mean(&|k| first[k].powi(4)), 3.0, 0.28);
    assert_close(mean(&|k| first[k] * first[k - 1]), 0.0, 0.028);
    assert_close(mean(&|k| first[k] * second[k]), 0.0, 0.028);
    let mut uneven = block("Noise", "sample_time = 1");
    assert_follows(uneven.step(1.0).unwrap(), "y", 9.0, |t| first[t as usize - 1]);
}

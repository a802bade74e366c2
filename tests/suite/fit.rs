//! `fit`, on data that are made from closed forms.

use std::f64::consts::TAU;
use std::fmt::Write;

use fastrand::Rng;
use rayon::prelude::*;

use crate::design::{json, words};
use crate::support::{Sandbox, assert_close, assert_mentions};

const LAG: &str = "model Lag
  parameter Real gain = 1, factor = 1, lag = 10, idle = 1;
  input Real u;
  output Real y(start = 0, fixed = true), rate;
equation
  lag*rate = gain*factor*u - y;
  der(y) = rate;
end Lag;";
const TRUTH: [(&str, f64); 3] = [("gain", -2.5), ("lag", 4.0), ("y", 1.0)];

fn normal(random: &mut Rng) -> f64 {
    (-2.0 * (1.0 - random.f64()).ln()).sqrt() * (TAU * random.f64()).cos()
}

/// The lag falls from 1, and its input steps at 10 s. `rate` is measured a hundred times as well.
fn measured(step: f64, noise: f64, random: &mut Rng) -> String {
    let mut text = String::from("time,u,y,rate\n");
    for time in (0..60).map(|row| 0.5 * f64::from(row)) {
        let u = if time >= 10.0 { step } else { 0.0 };
        let y = f64::exp(-time / 4.0) - 2.5 * u * (1.0 - f64::exp((10.0 - time) / 4.0));
        let rate = (-2.5 * u - y) / 4.0 + 0.01 * noise * normal(random);
        writeln!(text, "{time},{u},{},{rate}", y + noise * normal(random)).unwrap();
    }
    text
}

fn with_data(noise: f64, seed: u64) -> Sandbox {
    let (sandbox, mut random) = (Sandbox::new(), Rng::with_seed(seed));
    sandbox.write("lag.mo", LAG);
    sandbox.write("up.csv", measured(1.0, noise, &mut random));
    sandbox.write("down.csv", measured(-0.3, noise, &mut random));
    sandbox
}

const FIT: &str = "fit lag.mo --data up.csv down.csv --drive u=u --match y=y";

#[test]
fn exact_data_give_the_parameters_and_the_start_value() {
    let sandbox = with_data(0.0, 0);
    let answer = json(&sandbox, &format!("{FIT} --vary gain lag=0.1..100 y -o fitted.toml"));
    for (name, value) in TRUTH {
        assert_close(answer["parameters"][name].as_f64().unwrap(), value, 1e-6);
    }
    assert_eq!(answer["warnings"].to_string(), "[]");
    let run = json(&sandbox, "run fitted.toml --stop 4");
    let level =
        run["final"].as_object().unwrap().iter().find(|(name, _)| name.ends_with('y')).unwrap().1;
    assert_close(level.as_f64().unwrap(), f64::exp(-1.0), 1e-6);
}

#[test]
fn the_standard_errors_are_those_of_the_estimates() {
    let deviations: Vec<[f64; 3]> = (0..100)
        .into_par_iter()
        .map(|seed| {
            let answer =
                json(&with_data(0.1, seed), "fit lag.mo --data up.csv --drive u=u --match y=y rate=rate --vary gain lag=0.1..100 y --set gain=-2 --set lag=5");
            TRUTH.map(|(name, value)| {
                let [estimate, error] = ["parameters", "standard_errors"]
                    .map(|key| answer[key][name].as_f64().unwrap());
                (estimate - value) / error
            })
        })
        .collect();
    for unknown in 0..3 {
        let moment =
            |power| deviations.iter().map(|it| it[unknown].powi(power)).sum::<f64>() / 100.0;
        // Three standard errors of the mean and of the deviation of 100 draws.
        assert_close(moment(1), 0.0, 0.3);
        assert_close(moment(2).sqrt(), 1.0, 0.21);
    }
}

#[test]
fn what_the_data_cannot_say_gets_a_warning() {
    let sandbox = with_data(0.01, 1);
    for (unknowns, warning) in [
        ("gain factor lag y", "cannot tell `gain`"),
        ("gain idle lag y", "`idle` has no effect"),
        ("gain lag=5..20 y", "`lag` ends at a bound"),
        ("gain y", "the residuals follow a pattern"),
    ] {
        assert_mentions(
            &json(&sandbox, &format!("{FIT} --vary {unknowns}"))["warnings"],
            &[warning],
        );
    }
    let answer = json(&sandbox, &format!("{FIT} --vary gain factor lag y"));
    assert!(
        answer["standard_errors"]["gain"].is_null() && answer["standard_errors"]["lag"].is_f64()
    );
    sandbox.fails(&words(&format!("{FIT} --vary rate")), 2, &["`rate` is calculated"]);
    sandbox.fails(&words(&format!("{FIT} rate=speed --vary gain")), 2, &["speed", "up.csv"]);
}

#[test]
fn start_and_stop_bound_the_run() {
    let sandbox = with_data(0.0, 0);
    let rows = (2..12).map(|time| {
        format!("{time},{}\n", if time < 9 { f64::exp(-f64::from(time) / 4.0) } else { 5.0 })
    });
    sandbox.write("late.csv", format!("time,y\n{}", String::from_iter(rows)));
    let answer =
        json(&sandbox, "fit lag.mo --data late.csv --match y=y --vary lag y --start 0 --stop 8");
    assert_close(answer["parameters"]["y"].as_f64().unwrap(), 1.0, 1e-6);
}

#[test]
fn data_that_may_not_meet_the_systems_tables_get_a_warning() {
    let sandbox = Sandbox::new();
    let system = "components.g = { model = 'Gain', inputs.u = { table = 'u.csv', column = 'u' } }";
    sandbox.write("g.toml", system);
    // The input is the hours that have passed, and the clocks go forward in the night.
    let rows = |name: &str, hours: &[(u8, u8)], offset: &str| {
        let rows = hours.iter().map(|(hour, it)| format!("2026-03-29T{hour:02}:00{offset},{it}\n"));
        format!("date,{name}\n{}", String::from_iter(rows))
    };
    let local = [(0, 0), (1, 1), (3, 2), (4, 3), (5, 4), (6, 5)];
    let zoned = rows("u", &[(0, 0), (9, 9)], "+01:00");
    let utc = rows("u", &[(0, 1), (1, 2), (2, 3)], "Z");
    let fit = |input: &str, data: &str, start: &str| {
        sandbox.write("u.csv", input);
        sandbox.write("y.csv", data);
        json(&sandbox, &format!("fit g.toml --data y.csv --match g.y=u --vary g.gain {start}"))
    };
    assert_mentions(&fit(&zoned, &utc, "")["warnings"], &["each counts from its own beginning"]);
    assert_mentions(&fit(&zoned, &utc, "--start 2026-03-29")["warnings"], &["different offsets"]);
    let answer = fit(&zoned, &utc, "--start 2026-03-29T00:00+01:00");
    assert_close(answer["parameters"]["g.gain"].as_f64().unwrap(), 1.0, 1e-9);
    assert_eq!(answer["warnings"].to_string(), "[]");
    let answer = fit(&rows("u", &local, ""), &rows("u", &local[3..], ""), "--start 2026-03-29");
    assert_mentions(&answer["warnings"], &["the clocks change in u.csv before y.csv begins"]);

    assert_eq!(json(&sandbox, "compare u.csv y.csv --partial")["differences"]["u"], 0.0);
    sandbox.write("y.csv", zoned);
    let outcome = sandbox.run(&words("compare u.csv y.csv"));
    assert_mentions(outcome.stderr, &["only one of u.csv and y.csv has offsets"]);
}

#[test]
fn a_gap_in_a_measured_output_is_left_out() {
    let sandbox = with_data(0.0, 0);
    let rows = (0..60).map(|time| {
        let y = -2.5 * (1.0 - f64::exp(f64::from(10 - time).min(0.0) / 4.0));
        let y = if (13..25).contains(&time) { String::new() } else { y.to_string() };
        format!("{time},{},{y}\n", u8::from(time >= 10))
    });
    sandbox.write("gap.csv", format!("time,u,y\n{}", String::from_iter(rows)));
    let fit = "fit lag.mo --data gap.csv --drive u=u --match y=y --vary gain lag=0.1..100";
    sandbox.fails(&words(fit), 2, &["has a gap here"]);
    let answer = json(&sandbox, &format!("{fit} --gaps bridge"));
    assert_close(answer["parameters"]["lag"].as_f64().unwrap(), 4.0, 1e-6);
    let answer = json(&sandbox, "identify gap.csv --from u --to y --gaps bridge");
    assert_close(answer["time_constant"].as_f64().unwrap(), 4.0, 1e-3);
}

//! Each example does what its description says.

use fmuloop::{Recording, System};

use crate::support::{Sandbox, assert_close, assert_mentions, repository};

fn example(name: &str) -> System {
    System::open(repository(&format!("examples/{name}.toml"))).unwrap()
}

/// A variable's values from one time to another.
fn between(results: &Recording, name: &str, from: f64, to: f64) -> Vec<f64> {
    let rows = results.times().iter().zip(results.values(name).unwrap());
    let within = rows.filter(|(time, _)| (from..=to).contains(*time));
    let values = Vec::from_iter(within.map(|(_, &value)| value));
    assert!(!values.is_empty(), "no row lies between {from} s and {to} s");
    values
}

fn highest(values: &[f64]) -> f64 {
    values.iter().copied().reduce(f64::max).unwrap()
}

#[test]
fn the_cascade_hides_the_disturbance_and_does_not_wind_up() {
    let results = example("cascade").run().unwrap();
    for temperature in between(&results, "temperature.y", 290.0, 600.0) {
        assert_close(temperature, 1.0, 0.01);
    }
    assert_close(results.last("inner.y").unwrap(), 1.0 / 0.7, 1e-3);
    let wound_up = example("cascade").set("outer.external_reset", false).unwrap().run().unwrap();
    let [with, without] =
        [&results, &wound_up].map(|run| highest(run.values("temperature.y").unwrap()));
    assert!(with < 1.02 && without > 1.05, "{with}, {without}");
}

#[test]
fn the_smith_predictor_gives_the_loop_without_dead_time_only_later() {
    let results = example("smith-predictor").run().unwrap();
    let mut undelayed = example("smith-predictor");
    undelayed.set("process.dead_time", 0).unwrap().connect("process.y", "pid.measurement").unwrap();
    let expected = between(&undelayed.run().unwrap(), "process.y", 0.0, 75.0);
    for (actual, expected) in between(&results, "process.y", 25.0, 100.0).into_iter().zip(expected)
    {
        assert_close(actual, expected, 1e-7);
    }
    assert_close(results.last("process.y").unwrap(), 1.0, 1e-4);
}

#[test]
fn the_override_holds_the_pressure_and_hands_back() {
    let results = example("override").run().unwrap();
    assert!(highest(results.values("pressure.y").unwrap()) < 3.01);
    for (time, flow) in [(99.0, 1.0), (199.0, 1.5), (240.0, 1.0)] {
        assert_close(between(&results, "flow.y", time, time)[0], flow, 1e-3);
    }
}

#[test]
fn the_mpc_rides_its_limits_to_the_target() {
    let results = example("mpc").run().unwrap();
    assert_close(highest(results.values("mpc.y[1]").unwrap()), 1.0, 1e-6);
    assert_close(highest(results.values("cart.x[2]").unwrap()), 1.5, 0.02);
    assert_close(results.last("cart.x[1]").unwrap(), 10.0, 0.02);
}

#[test]
fn the_winter_day_costs_its_heat_at_the_prices_of_its_date_and_shuns_the_dear_hours() {
    let results = example("winter/house").run().unwrap();
    let file = std::fs::read_to_string(repository("examples/winter/prices.csv")).unwrap();
    let rows = file.lines().filter(|line| line.starts_with("\"12.01.2026"));
    let prices =
        Vec::from_iter(rows.map(|it| it.split('"').nth(3).unwrap().parse::<f64>().unwrap()));
    let [floor, radiator] =
        ["floor", "radiator"].map(|it| results.values(&format!("controller.{it}_heat")).unwrap());
    let (mut cost, mut energy) = (0.0, 0.0);
    for row in 0..24 * 120 {
        let megawatt_hours = (floor[row] + radiator[row]) * 30.0 / 3.6e9;
        cost += megawatt_hours * prices[row / 120];
        energy += megawatt_hours;
    }
    assert_close(results.last("meter.cost").unwrap(), cost, 1e-7 * cost);
    assert!(cost / energy < 0.85 * prices.iter().sum::<f64>() / 24.0, "{}", cost / energy);
    // The weather file's row for hour 24 of 11 January.
    assert_close(results.values("house.outdoor_temperature").unwrap()[0], 273.15 - 2.3, 1e-9);
}

#[test]
fn the_program_hands_out_the_examples_and_keeps_those_that_were_edited() {
    let sandbox = Sandbox::new();
    assert_mentions(sandbox.ok(&["examples", "-o", "mine"]), &["cascade.toml", "weather.epw"]);
    sandbox.ok(&["run", "mine/winter/house.toml", "--stop=1 h"]);
    sandbox.write("mine/mpc.toml", "# edited");
    std::fs::remove_file(sandbox.path("mine/reactor.mo")).unwrap();
    let again = sandbox.run(&["examples", "-o", "mine"]);
    assert_mentions(again.stderr, &["mpc.toml differs from the example, and is kept"]);
    assert_eq!(sandbox.read("mine/mpc.toml"), "# edited");
    let original = std::fs::read_to_string(repository("examples/reactor.mo")).unwrap();
    assert_eq!(sandbox.read("mine/reactor.mo"), original);
}

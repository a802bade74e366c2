//! The heated room, against its publication and its own balances.

use fmuloop::{Simulation, System};

use crate::support::findings::Findings;
use crate::support::{Sandbox, assert_close, assert_mentions, repository};

#[test]
fn the_baseline_day_matches_the_totals_it_was_calibrated_to() {
    let day = System::open("house-heating-pi").unwrap().run().unwrap();
    assert_close(day.last("meter.energy").unwrap() / 3.6e6, 10.9, 0.109);
    assert_close(day.last("meter.cost").unwrap(), 21.62, 0.2162);
    for &temperature in day.values("house.room_temperature").unwrap() {
        assert_close(temperature, 291.15, 0.01);
    }
}

#[test]
fn the_room_settles_where_its_balances_close() {
    let mut room = System::open("HouseHeating").unwrap();
    room.set("floor_heat", 300.0)
        .unwrap()
        .set("radiator_heat", 200.0)
        .unwrap()
        .set("air_inflow", 0.02)
        .unwrap();
    let end = room.set_stop("30 d").unwrap().set_step("30 d").unwrap().run().unwrap();
    let air = 276.8 + 500.0 / (21.6 + 0.02 * 1005.0);
    assert_close(end.last("room_temperature").unwrap(), air, 1e-6);
    assert_close(end.last("floor_temperature").unwrap(), air + 300.0 / 180.1, 1e-6);
    assert_close(end.last("co2_fraction").unwrap(), 6.16e-4 + 9.02e-6 / 0.02, 1e-12);
    assert_close(
        end.last("air_mass").unwrap(),
        (101_325.0 + 20.0) * 62.5 * 0.02897 / (8.314 * air),
        1e-6,
    );
}

#[test]
fn the_room_gives_the_same_answer_whatever_the_step() {
    let [fine, coarse] = [1.0, 3600.0].map(|step| {
        let mut room = System::open("HouseHeating").unwrap();
        room.set("radiator_heat", "1.5 kW")
            .unwrap()
            .set_stop("1 h")
            .unwrap()
            .set_step(step)
            .unwrap();
        room.run().unwrap().last("room_temperature").unwrap()
    });
    assert!(fine > 295.0);
    assert_close(coarse, fine, 1e-8 * fine);
}

#[test]
fn the_study_meets_its_targets() {
    let findings = Findings::of("house-heating");
    for (id, published) in
        [("pi_cost", 21.62), ("pi_energy", 10.9), ("optimal_cost", 12.45), ("optimal_energy", 12.5)]
    {
        findings.assert_near(id, published, 0.01 * published, "calibrated");
    }
    findings.assert_near("mpc_mismatch_loss", 24.0, 4.0, "calibrated");
    for (id, most) in [
        ("mpc_cost", 12.7),
        ("mpc_deepest_cold", 0.05),
        ("retimed_loss", 3.0),
        ("retimed_cold", 0.1),
    ] {
        assert!(findings.computed(id) <= most, "{id} is {}", findings.computed(id));
    }
    // The reference value is from an independent implementation with CasADi and IPOPT.
    findings.assert_near("invariant_loss", 19.7, 1.0, "not-reproduced");
}

#[test]
fn after_a_failed_solve_the_last_plan_goes_on() {
    let mut system = System::open("house-heating-mpc").unwrap();
    let planned = system.set_stop("3 h").unwrap().run().unwrap();
    let mut simulation = Simulation::new(&system).unwrap();
    let first_cost = simulation.get("controller.planned_cost").unwrap();
    simulation.step().unwrap();
    simulation.set("controller.max_iterations", 1).unwrap();
    while !simulation.is_finished() {
        simulation.step().unwrap();
    }
    assert_eq!(
        [planned.last("controller.status").unwrap(), simulation.get("controller.status").unwrap()],
        [1.0, 2.0]
    );
    assert_eq!(simulation.get("controller.planned_cost").unwrap(), first_cost);
    assert_close(simulation.get("heat.y").unwrap(), planned.last("heat.y").unwrap(), 300.0);

    let outcome =
        Sandbox::new().run(&["run", "HouseMpc", "--set", "max_iterations=1", "--stop", "60"]);
    assert_mentions(outcome.stderr, &["the last plan stays: no convergence in 1 iterations"]);
    assert_mentions(outcome.stdout, &["kept_last_plan"]);
}

#[test]
fn the_controller_plans_with_prices_and_weather_from_a_file() {
    let day = System::open(repository("examples/day-ahead.toml")).unwrap().run().unwrap();
    let [prices, heat] = ["meter.price", "heat.y"].map(|name| day.values(name).unwrap());
    for (price, heat) in prices.iter().zip(heat) {
        assert!(*price >= 0.0 || *heat > 2999.0, "it is paid to heat, and uses only {heat} W");
        assert!(*price * 3.6e6 < 0.35 || *heat < 1.0, "it uses {heat} W at the peak");
    }
    assert!(
        prices.iter().any(|price| *price < 0.0)
            && day.values("house.room_temperature").unwrap().iter().all(|room| *room > 291.1)
    );
}

#[test]
fn a_forecast_without_its_unit_is_refused() {
    for (setting, message) in [
        ("outdoor_forecast=[[0, 3]]", "3 K at 0 s"),
        ("price_forecast=[[0, 0.3]]", "0.3 USD/J at 0 s"),
    ] {
        Sandbox::new().fails(
            &["check", "HouseMpc", "--set", setting],
            2,
            &[message, "is its unit missing?"],
        );
    }
}

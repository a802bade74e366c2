//! The heated room, against its publication and its own balances.

use fastrand::Rng;
use fmuloop::{Recording, Simulation, System};
use rayon::prelude::*;

use crate::support::findings::Findings;
use crate::support::{Sandbox, assert_close, assert_mentions, repository};

/// The lowest and the highest temperature of the air.
fn extremes(day: &Recording) -> [f64; 2] {
    let room = day.values("house.room_temperature").unwrap();
    [f64::min, f64::max].map(|pick| room.iter().copied().reduce(pick).unwrap())
}

/// A built-in system on a day whose prices are `early` by some hours, and that is `warmer`.
fn on_day(name: &str, early: f64, warmer: f64) -> System {
    let mut system = System::open(name).unwrap();
    system.set("price.delay", (6.0 - early) * 3600.0).unwrap();
    system.set("weather.offset", 276.8 + warmer).unwrap();
    system
}

fn cost(system: &System) -> f64 {
    system.run().unwrap().last("meter.cost").unwrap()
}

#[test]
fn on_the_day_that_they_planned_for_the_invariants_replay_their_plan() {
    let mut open_loop = on_day("house-heating-invariant", 0.0, 0.0);
    open_loop.set("controller.floor_gain", 0.0).unwrap();
    let planned = cost(open_loop.set("controller.radiator_gain", 0.0).unwrap());
    for sample_time in [30.0, 600.0] {
        let mut system = on_day("house-heating-invariant", 0.0, 0.0);
        system.set("controller.sample_time", sample_time).unwrap();
        assert_close(cost(&system), planned, 0.005 * planned);
    }
}

#[test]
fn the_invariants_beat_pi_on_any_day_and_at_any_level_of_prices() {
    (0..4).into_par_iter().for_each(|seed| {
        let mut random = Rng::with_seed(seed);
        let [early, warmer] = [1.0, 2.0].map(|most| most * (2.0 * random.f64() - 1.0));
        let [cheap, dear] =
            [0.953, 3.013].map(|price| price * 0.1_f64.powi(seed as i32 % 2) / 3.6e6);
        let [mut ours, mut pi] =
            ["house-heating-invariant", "house-heating-pi"].map(|name| on_day(name, early, warmer));
        for system in [&mut ours, &mut pi] {
            system.set("price.low", cheap).unwrap().set("price.high", dear).unwrap();
        }
        let forecast = [[0.0, cheap], [21600.0, dear], [43200.0, cheap]];
        let day = ours.set("controller.price_forecast", forecast).unwrap().run().unwrap();
        assert!(day.last("meter.cost").unwrap() < 0.85 * cost(&pi), "{early} h, {warmer} K");
        // The radiator's P controller needs 0.55 K for the whole load of the coldest day.
        assert!(extremes(&day)[0] > 291.15 - 0.55, "{early} h, {warmer} K");
    });
}

#[test]
fn prices_below_the_forecast_do_not_make_the_invariants_dearer() {
    [(0.953, 2.7), (0.8, 2.5), (0.953, 1.7), (0.953, 0.953)].par_iter().for_each(
        |(cheap, dear)| {
            let mut system = on_day("house-heating-invariant", 0.0, 0.0);
            system
                .set("price.low", cheap / 3.6e6)
                .unwrap()
                .set("price.high", dear / 3.6e6)
                .unwrap();
            let (day, planned) = (system.run().unwrap(), 12.45);
            // Between the two levels it cannot tell a cheap hour that comes early, and stores some heat.
            let allowed = if *dear < 2.0 { 1.25 } else { 1.0 };
            assert!(day.last("meter.cost").unwrap() <= allowed * planned, "{cheap} and {dear}");
            assert!(extremes(&day)[1] < 273.15 + 22.5);
        },
    );
}

#[test]
fn measured_disturbances_correct_the_forecast_of_the_mpc() {
    let first_plan = |settings: &[(&str, fmuloop::Value)]| {
        let mut controller = System::open("HouseMpc").unwrap();
        controller.set("outdoor_forecast", [[0.0, 276.0]]).unwrap();
        for (name, value) in settings {
            controller.set(name, value.clone()).unwrap();
        }
        Simulation::new(&controller).unwrap().get("planned_cost").unwrap()
    };
    let blind = first_plan(&[]);
    let later_prices = [
        ["0 h", "2 USD/kWh"],
        ["2 h", "0.953 USD/kWh"],
        ["6 h", "3.013 USD/kWh"],
        ["12 h", "0.953 USD/kWh"],
        ["18 h", "3.013 USD/kWh"],
        ["24 h", "0.953 USD/kWh"],
    ];
    for (measured, foreseen) in [
        (("outdoor_temperature", 271.0.into()), ("outdoor_forecast", [[0.0, 271.0]].into())),
        (("measured_co2_generation", 2e-5.into()), ("co2_generation", 2e-5.into())),
        (("price", "2 USD/kWh".into()), ("price_forecast", later_prices.into())),
    ] {
        let [corrected, known] = [measured, foreseen].map(|setting| first_plan(&[setting]));
        assert_close(corrected, known, 1e-3 * known);
        assert!(known > 1.02 * blind);
    }
}

#[test]
fn the_plan_does_not_depend_on_the_size_of_the_currency() {
    let plan = |scale: f64| {
        let mut controller = System::open("HouseMpc").unwrap();
        let prices = [[0.0, 0.953], [6.0, 3.013], [12.0, 0.953]]
            .map(|[hour, price]| [3600.0 * hour, scale * price / 3.6e6]);
        controller
            .set("price_forecast", prices)
            .unwrap()
            .set("penalty", scale * 500.0 / 3600.0)
            .unwrap();
        let mut first = Simulation::new(&controller).unwrap();
        [first.get("floor_heat").unwrap(), first.get("planned_cost").unwrap() / scale]
    };
    let usual = plan(1.0);
    for scale in [1e-6, 3e-4, 0.02, 150.0] {
        plan(scale)
            .into_iter()
            .zip(usual)
            .for_each(|(own, usual)| assert_close(own, usual, 1e-3 * usual));
    }
}

#[test]
fn the_mpc_stops_heating_when_the_price_rises_early() {
    let day = on_day("house-heating-mpc", 0.7, -2.0).set_stop("7 h").unwrap().run().unwrap();
    let [prices, heat] = ["price.y", "controller.floor_heat"].map(|name| day.values(name).unwrap());
    assert!(prices.iter().zip(heat).all(|(price, heat)| price * 3.6e6 < 1.0 || *heat < 1.0));
    assert!(extremes(&day)[0] > 291.1);
}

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
    assert!(findings.computed("invariant_loss") < 0.5 * findings.computed("mpc_mismatch_loss"));
    assert!(findings.computed("grid_least_saving") > 0.0);
    assert_eq!(findings.basis("invariant_loss"), "not-reproduced");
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
        assert!(*price * 3.6e6 < 0.35 || *heat < 1.0, "it uses {heat} W at the peak");
    }
    // While it is paid to heat, the room goes to its upper limit and no further.
    let [coldest, warmest] = extremes(&day);
    assert!(prices.iter().any(|price| *price < 0.0) && coldest > 291.1);
    assert_close(warmest, 298.15, 0.05);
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

#[test]
fn a_narrow_band_of_comfort_has_a_plan() {
    for [coldest, warmest, floor, air] in [[21.0, 23.0, 18.0, 18.0], [21.0, 27.74, 13.07, 22.4]] {
        let mut controller = System::open("HouseMpc").unwrap();
        controller.set("solve_interval", "24 h").unwrap();
        for (name, celsius) in
            [("min_room", coldest), ("max_room", warmest), ("floor", floor), ("room", air)]
        {
            controller.set(&format!("{name}_temperature"), celsius + 273.15).unwrap();
        }
        assert_eq!(Simulation::new(&controller).unwrap().get("status").unwrap(), 1.0);
    }
}

//! The designs with a dry evaporator, against closed forms and against the flooded plant.

use fmuloop::{Algorithm, Recording, System};

use crate::support::{assert_close, assert_mentions};

const SYSTEMS: [&str; 4] =
    ["fixed-restriction", "thermostatic-valve", "receiver", "internal-exchanger"];

fn with(target: &str, settings: &[(&str, f64)]) -> System {
    let mut system = System::open(target).unwrap();
    for &(name, value) in settings {
        system.set(name, value).unwrap();
    }
    system
}

fn settled(design: &str, settings: &[(&str, f64)]) -> Recording {
    let mut system = with(&format!("ammonia-{design}"), settings);
    system.set_algorithm(Algorithm::GaussSeidel).set_stop("2 d").unwrap();
    system.set_record_interval("1 d").unwrap().run().unwrap()
}

#[test]
fn each_design_starts_at_rest() {
    for design in SYSTEMS {
        let mut system = with(&format!("ammonia-{design}"), &[]);
        let run = system.set_stop("2 h").unwrap().run().unwrap();
        for name in run.names() {
            let values = run.values(name).unwrap();
            values.iter().for_each(|&value| assert_close(value, values[0], 1e-4 * values[0].abs()));
        }
        assert_close(run.last("cycle.superheat").unwrap(), 10.0, 1e-3);
    }
}

#[test]
fn the_steady_power_is_that_of_the_textbook_cycle() {
    let (vapour, liquid) = (43.81, 77.92);
    for (design, effectiveness) in SYSTEMS[1..].iter().zip([0.0, 0.0, 0.5]) {
        let conditions = [
            ("cycle.ambient_temperature", 285.15),
            ("thermostat.setpoint", 260.15),
            ("valve_controller.setpoint", 8.0),
        ];
        let run = settled(design, &conditions);
        let end = |name: &str| run.last(&format!("cycle.{name}")).unwrap();
        // With most of the area dry, the vapour leaves at the room's temperature.
        assert_close(end("evaporating_temperature"), 260.15 - 8.0, 1e-3);
        let outlet = end("condensing_temperature") - end("subcooling");
        let suction = 260.15 + effectiveness * (outlet - 260.15);
        assert_close(end("suction_temperature"), suction, 1e-3);

        let cooling = 21_770.0 + vapour * (suction - 267.79) - liquid * (outlet - 267.79);
        let ratio = end("high_pressure") / end("low_pressure");
        let work = vapour * suction * (ratio.powf(8.314 / vapour) - 1.0);
        assert_close(end("shaft_power"), 25.0 * 666.6667 / cooling * work, 0.05);
    }
}

#[test]
fn with_enough_liquid_it_settles_where_the_flooded_plant_does() {
    for (properties, charge) in [("simple", 21_000.0), ("srk", 16_000.0)] {
        let inputs = [("compressor_power", 3300.0), ("valve_opening", 0.55), ("charge", charge)];
        let mut dry = with("AmmoniaDryCycle", &inputs);
        dry.set("initial_evaporator_level", 0.3).unwrap();
        let [dry, flooded] = [dry, with("AmmoniaCycle", &inputs)].map(|mut system| {
            system.set("properties", properties).unwrap();
            system.set_stop("20 d").unwrap().set_step("20 d").unwrap().run().unwrap()
        });
        assert_eq!(dry.last("superheat").unwrap(), 0.0);
        for name in ["room_temperature", "high_pressure", "condenser_level", "subcooling", "cop"] {
            let expected = flooded.last(name).unwrap();
            assert_close(dry.last(name).unwrap(), expected, 1e-4 * expected);
        }
    }
}

#[test]
fn the_receiver_takes_all_of_an_extra_charge() {
    let [nominal, overfilled] =
        [14_000.0, 16_000.0].map(|charge| settled("receiver", &[("cycle.charge", charge)]));
    let change = |name| overfilled.last(name).unwrap() - nominal.last(name).unwrap();
    assert_close(change("cycle.receiver_charge"), 2000.0, 0.01);
    assert_close(change("cycle.shaft_power"), 0.0, 0.01);
}

#[test]
fn each_design_starts_warm_and_survives_a_stopped_compressor() {
    for (design, properties) in SYSTEMS.into_iter().zip(["simple", "simple", "srk", "simple"]) {
        let mut system = with(&format!("ammonia-{design}"), &[("cycle.compressor_flow", 0.0)]);
        system.set("cycle.properties", properties).unwrap();
        if properties == "srk" {
            // Its liquid is lighter.
            system.set("cycle.charge", 11_500.0).unwrap();
        }
        system.set_algorithm(Algorithm::GaussSeidel);
        let mut stopped = system.clone();
        for name in ["room", "evaporating", "condensing", "receiver"] {
            system.set(&format!("cycle.{name}_temperature"), 293.15).unwrap();
        }
        assert_close(system.run().unwrap().last("cycle.room_temperature").unwrap(), 263.15, 0.01);
        let run = stopped.set("thermostat.upper_limit", 0.0).unwrap().run().unwrap();
        assert_close(run.last("cycle.room_temperature").unwrap(), 293.15, 0.01);
    }
}

#[test]
fn nonsense_and_the_ends_of_the_range_get_a_message() {
    let receiver = [("receiver_volume", 0.2), ("charge", 14_751.0)];
    let cases: [(&[(&str, f64)], &str); 6] = [
        (
            &[("exchanger_effectiveness", 0.5)],
            "exchanger_effectiveness (0.5) needs a receiver_volume",
        ),
        (&[("charge", 500.0)], "charge (500 mol) must lie between"),
        (&[("initial_evaporator_level", 0.6)], "initial_evaporator_level (0.6 m3) must lie"),
        (&[("valve_opening", 0.0), ("charge", 19_500.0)], "the condenser is full"),
        (&[receiver[0], receiver[1], ("drain_opening", 0.0)], "the receiver is dry"),
        (&[("valve_opening", 0.0)], "the evaporator is dry"),
    ];
    for (settings, message) in cases {
        assert_mentions(
            with("AmmoniaDryCycle", settings).run().map(drop).expect_err(message),
            &[message],
        );
    }
}

//! The models of direct air capture, against closed forms and their own balances.

mod ring;
mod study;

use fmuloop::{Recording, Simulation, System, Value};

use crate::support::{assert_close, assert_mentions};

const AMBIENT: f64 = 295.65;
const OPERATING: f64 = 353.15;
/// The nominal flow times the specific heat of water at 80 °C by equation 2.10, in W/K.
const CAPACITY_FLOW: f64 = 0.028 * 4211.45;

fn with(target: &str, settings: &[(&str, f64)]) -> System {
    let mut system = System::open(target).unwrap();
    for &(name, value) in settings {
        system.set(name, value).unwrap();
    }
    system
}

fn run(mut system: System, stop: impl Into<Value>, step: impl Into<Value>) -> Recording {
    system.set_stop(stop).unwrap().set_step(step).unwrap().run().unwrap()
}

fn at_start(system: &System, name: &str) -> f64 {
    Simulation::new(system).unwrap().get(name).unwrap()
}

/// Steps through a function of time, and returns when a flag is first false.
fn first_false(system: &System, flag: &str, input: &str, signal: impl Fn(f64) -> f64) -> f64 {
    let mut simulation = Simulation::new(system).unwrap();
    while simulation.get(flag).unwrap() != 0.0 {
        simulation.set(input, signal(simulation.time())).unwrap();
        simulation.step().unwrap();
    }
    simulation.time()
}

#[test]
fn the_geometry_gives_the_values_of_a_separate_calculation() {
    let cartridge = with("DacCartridge", &[]);
    for (name, expected) in [
        ("outer_conductance", 8.67),
        ("inner_conductance", 6.21),
        ("sorbent_capacity", 28.2e3),
        ("reynolds_number", 16_900.0),
        ("critical_reynolds_number", 8470.0),
    ] {
        assert_close(at_start(&cartridge, name), expected, 3e-3 * expected);
    }
}

#[test]
fn any_number_of_nodes_gives_the_closed_form_for_tanks_in_series() {
    // Sorbent that cannot warm makes each node a stirred tank with a cold wall.
    for nodes in [1, 2, 10, 30] {
        let cartridge =
            with("DacCartridge", &[("nodes", nodes.into()), ("sorbent_specific_heat", 1e12)]);
        let conductance =
            at_start(&cartridge, "outer_conductance") + at_start(&cartridge, "inner_conductance");
        let kept = (1.0 + conductance / CAPACITY_FLOW / f64::from(nodes)).powi(-nodes);
        let outlet = run(cartridge, 600.0, 600.0).last("outlet_temperature").unwrap();
        assert_close(outlet, AMBIENT + kept * (OPERATING - AMBIENT), 1e-4);
    }
}

#[test]
fn the_cartridge_accounts_for_all_that_the_water_brings() {
    for nodes in [1.0, 20.0] {
        let results =
            run(with("DacCartridge", &[("nodes", nodes), ("desorption_heat", 50.0)]), 1800.0, 0.5);
        let outlets = results.values("outlet_temperature").unwrap();
        let drops = outlets.windows(2).map(|pair| OPERATING - (pair[0] + pair[1]) / 2.0);
        let brought = CAPACITY_FLOW * 0.5 * drops.sum::<f64>();
        let taken = results.last("stored_heat").unwrap() + results.last("lost_heat").unwrap();
        assert_close(taken, brought, 2e-5 * brought);
    }
}

#[test]
fn the_wall_is_a_double_lag_with_dead_time() {
    let results = run(with("DacCartridge", &[("wall_dead_time", 700.0)]), "3 h", "10 min");
    for (time, &wall) in results.times().iter().zip(results.values("wall_temperature").unwrap()) {
        let age = (time - 700.0).max(0.0) / 9000.0;
        let share = 1.0 - (1.0 + age) * (-age).exp();
        assert_close(wall, AMBIENT + 0.37 * (OPERATING - AMBIENT) * share, 1e-5);
    }
}

#[test]
fn without_flow_the_inlet_has_no_effect_and_the_cartridge_cools() {
    let [cold, hot] = [280.0, 400.0].map(|inlet| {
        let settings =
            [("mass_flow", 0.0), ("inlet_temperature", inlet), ("initial_temperature", OPERATING)];
        run(with("DacCartridge", &settings), "4 d", "1 h")
    });
    assert_eq!(cold.values("outer_temperature").unwrap(), hot.values("outer_temperature").unwrap());
    assert_close(hot.last("outer_temperature").unwrap(), AMBIENT, 0.01);
    assert_close(hot.last("lost_heat").unwrap(), -hot.last("stored_heat").unwrap(), 1.0);
}

#[test]
fn the_donor_starts_as_300_minutes_of_heating_leave_it() {
    let inlet = AMBIENT + 1.37 * (OPERATING - AMBIENT);
    let heated = run(with("DacCartridge", &[("inlet_temperature", inlet)]), "300 min", "300 min");
    let heating = with("dac-heating", &[]);
    for (name, tolerance) in [("outer_temperature", 0.3), ("wall_temperature", 0.05)] {
        assert_close(
            at_start(&heating, &format!("donor.{name}")),
            heated.last(name).unwrap(),
            tolerance,
        );
    }
    // That is the water temperature at which the thesis's sorbent ends at 1 pu.
    assert_close(heated.last("outer_temperature").unwrap(), OPERATING, 0.2);
}

#[test]
fn the_store_and_the_radiator_follow_their_closed_forms() {
    let store = run(
        with("DacThermalStore", &[("temperature", AMBIENT), ("duty", 2.0), ("mass_flow", 0.0)]),
        1075.0,
        25.0,
    );
    assert_close(
        store.last("temperature").unwrap(),
        AMBIENT + 1000.0 * (1.0 - f64::exp(-0.02)),
        1e-6,
    );
    assert_close(store.last("heater_energy").unwrap(), 1e6, 1e-3);
    let radiator = run(with("DacRadiator", &[]), "1 h", "1 h");
    assert_close(radiator.last("temperature").unwrap() / OPERATING, 0.975, 1e-4);
}

#[test]
fn the_stores_loop_stops_settling_at_its_published_gain_margin() {
    let growth = |decibels: f64| {
        // Near rest. The heater's limits keep an unstable loop at a steady swing.
        let mut system = with(
            "dac-heating",
            &[
                ("manifold.pump_flow", 0.0),
                ("cascade.when_false", OPERATING),
                ("store.temperature", OPERATING + 0.08),
                ("inner.initial_integral", 0.0575),
                ("inner.gain", 0.145 * 10_f64.powf(decibels / 20.0)),
            ],
        );
        system.set("cascade.condition", false).unwrap();
        let results = run(system, "2 h", "5 s");
        let store = results.values("store.temperature").unwrap();
        let swing =
            |rows: &[f64]| rows.iter().map(|row| (row - OPERATING).abs()).fold(0.0, f64::max);
        swing(&store[200..]) / swing(&store[40..80])
    };
    let (below, above) = (growth(16.0), growth(17.0));
    assert!(below < 0.7 && above > 0.98, "{below}, {above}");
}

#[test]
fn the_sensor_finds_a_cartridge_that_its_model_fits() {
    let mut system = System::new("sensor");
    system
        .add_model("plant", "DacCartridge")
        .unwrap()
        .add_model("sensor", "DacVirtualSensor")
        .unwrap();
    for name in ["outlet_temperature", "wall_temperature"] {
        system.connect(&format!("plant.{name}"), &format!("sensor.{name}")).unwrap();
    }
    // One node without the nonlinear loss, of a design that is not the default.
    for (name, value) in
        [("outer_loss_factor", 0.0), ("coil_turns", 30.0), ("inner_thickness", 0.02)]
    {
        system
            .set(&format!("plant.{name}"), value)
            .unwrap()
            .set(&format!("sensor.{name}"), value)
            .unwrap();
    }
    system.set("plant.nodes", 1).unwrap();
    assert_eq!(at_start(&system, "sensor.observable_states"), 5.0);

    let errors = |system: &System| {
        let results = run(system.clone(), "3 h", "5 s");
        let [estimate, outer, inner] =
            ["sensor.sorbent_temperature", "plant.outer_temperature", "plant.inner_temperature"]
                .map(|name| results.values(name).unwrap());
        Vec::from_iter(
            (0..estimate.len()).map(|row| (estimate[row] - (outer[row] + inner[row]) / 2.0).abs()),
        )
    };
    assert!(errors(&system).iter().all(|&error| error < 1e-4));

    // From a wrong start, a filter that trusts its measurements gets there sooner than the bare model.
    system.set("sensor.initial_temperature", AMBIENT + 20.0).unwrap();
    let [bare, corrected] = [0.0, 100.0].map(|noise| {
        errors(
            system
                .set("sensor.inlet_noise", 0.0)
                .unwrap()
                .set("sensor.ambient_noise", noise)
                .unwrap(),
        )[360]
    });
    assert!(corrected < 0.5 * bare, "{corrected}, {bare}");
}

#[test]
fn the_selector_switches_where_the_rate_has_fallen_by_the_switch_point() {
    let switch_time = |switch_point, signal: fn(f64) -> f64| {
        let mut selector = with("DacStateSelector", &[("switch_point", switch_point)]);
        first_false(selector.set_step(5.0).unwrap(), "circulate", "temperature", signal)
    };
    // The rate is a sine that peaks at 1000 s. The two means lag by a minute.
    let warming = |time: f64| AMBIENT + 10.0 * (1.0 - (time * std::f64::consts::PI / 2000.0).cos());
    assert_eq!(switch_time(0.0, warming), 0.0);
    assert_close(switch_time(0.5, warming), 2000.0 * 5.0 / 6.0 + 60.0, 10.0);
    assert_close(switch_time(1.0, warming), 2000.0 + 60.0, 10.0);
    assert_eq!(switch_time(0.5, |_| AMBIENT), 5400.0);
}

#[test]
fn the_mark_of_a_ramp_has_its_closed_form() {
    for (window, lateness) in [(2000.0, 0.0), (500.0, 1.0 - 500.0 / 1092.5)] {
        let mut system = System::new("ramp");
        system.add_model("ramp", "Ramp").unwrap().add_model("mark", "DacPerformanceMark").unwrap();
        system.connect("ramp.y", "mark.sorbent_temperature").unwrap();
        for (name, value) in [
            ("ramp.offset", AMBIENT),
            ("ramp.height", 57.5),
            ("ramp.duration", 1150.0),
            ("mark.heater_energy", 1e6),
            ("mark.window", window),
        ] {
            system.set(name, value).unwrap();
        }
        let results = run(system, 1500.0, 5.0);
        let shortfall = 1092.5 * 57.5 * (1.0 + 0.05) / 2.0;
        assert_close(results.last("mark.heating_time").unwrap(), 0.95 * 1150.0, 1e-6);
        assert_close(
            results.last("mark.mark").unwrap(),
            1e6 + lateness * 28.2e3 * shortfall / 60.0,
            0.01,
        );
    }
}

#[test]
fn each_step_of_the_cycle_routes_the_water_as_in_figures_7_to_9() {
    let mut cycle =
        with("dac-cycle", &[("sequencer.turn_time", 0.0), ("sequencer.ready_temperature", 320.0)]);
    cycle.record(["sequencer.step", "manifold.*", "store.temperature"]).unwrap();
    let results = run(cycle, "5 h", "5 s");
    let column = |name: &str| results.values(name).unwrap();
    let mut steps = column("sequencer.step").to_vec();
    for (row, &step) in steps.iter().enumerate().skip(1) {
        let (heated, idle) = match step as i32 {
            0 | 610 => (Some(1), 2),
            210 => (Some(2), 3),
            410 => (Some(3), 1),
            110 => (None, 3),
            310 => (None, 1),
            _ => (None, 2),
        };
        for chamber in 1..=3 {
            assert_eq!(
                column(&format!("manifold.mass_flow[{chamber}]"))[row] == 0.0,
                chamber == idle
            );
        }
        assert_eq!(column("manifold.store_flow")[row] > 0.0, heated.is_some());
        assert_eq!(column("manifold.radiator_flow")[row] > 0.0, heated.is_some());
        if let Some(chamber) = heated {
            let inlet = column(&format!("manifold.inlet_temperature[{chamber}]"))[row];
            assert_close(inlet, column("store.temperature")[row], 0.5);
        }
    }
    steps.dedup();
    assert_eq!(steps[..8], [0.0, 110.0, 210.0, 310.0, 410.0, 510.0, 610.0, 110.0]);
}

#[test]
fn nonsense_gets_a_message_with_the_parameter_and_the_cause() {
    for (target, name, value, cause) in [
        ("DacCartridge", "coil_pitch", 0.007, "leaves no gap"),
        ("DacCartridge", "outer_thickness", 0.003, "does not cover"),
        ("DacCartridge", "inner_thickness", 0.07, "leaves no cavity"),
        ("DacCartridge", "chamber_radius", 0.07, "has no room"),
        ("DacCartridge", "initial_water_excess", -300.0, "below 0 K"),
        ("DacCartridge", "desorption_heat", 1e6, "cooled the sorbent to 0 K"),
        ("DacVirtualSensor", "coil_pitch", 0.007, "leaves no gap"),
        ("DacVirtualSensor", "sorbent_specific_heat", 1e15, "not observable"),
        ("DacPerformanceMark", "heated_temperature", 400.0, "is above operating_temperature"),
    ] {
        assert_mentions(with(target, &[(name, value)]).run().unwrap_err(), &[name, cause]);
    }
    let manifold = with("DacManifold", &[("chambers", 2.0), ("receiver", 3.0)]);
    assert_mentions(manifold.run().unwrap_err(), &["receiver is 3, but chambers is only 2"]);
}

//! The water circuit at any flow and step, and what it says when it cannot do its job.

use std::sync::mpsc;
use std::time::Duration;

use fastrand::Rng;
use fmuloop::{Algorithm, Recording, System};

use super::{AMBIENT, with};
use crate::support::{ALGORITHMS, Sandbox, assert_close, assert_mentions, repository};

const NOMINAL_FLOW: f64 = 0.028;

fn run_in_time(system: System, label: &str) -> Recording {
    let (sender, receiver) = mpsc::channel();
    std::thread::spawn(move || sender.send(system.run()));
    let result = receiver.recv_timeout(Duration::from_secs(60));
    result.unwrap_or_else(|_| panic!("{label} stalls")).unwrap_or_else(|it| panic!("{label}: {it}"))
}

/// The mean over the rows of the heat that no vessel accounts for, as a share of the heater's.
fn imbalance(results: &Recording) -> f64 {
    let accounts =
        results.names().filter(|it| it.ends_with(".stored_heat") || it.ends_with(".lost_heat"));
    let accounts = Vec::from_iter(accounts.map(|name| results.values(name).unwrap()));
    let heater = results.values("store.heater_energy").unwrap();
    let missing = |row: usize| (heater[row] - accounts.iter().map(|it| it[row]).sum::<f64>()).abs();
    (0..heater.len()).map(missing).sum::<f64>() / heater.len() as f64 / heater[heater.len() - 1]
}

fn drive_pump(system: &mut System, table: [[f64; 2]; 3]) {
    system.add_model("pump", "TimeTable").unwrap().set("pump.table", table).unwrap();
    system.set("pump.interpolation", "hold").unwrap();
    system.connect("pump.y", "manifold.pump_flow").unwrap();
}

/// Another plant, pump, tick and step, and the coldest that anything in it may get.
fn varied(target: &str, algorithm: Algorithm, random: &mut Rng) -> (System, f64) {
    let tick = *random.choice(&[2.5, 5.0, 5.0, 10.0, 30.0]).unwrap();
    let nodes = *random.choice(&[1, 3, 10, 20]).unwrap();
    let any_step = *random.choice(&[2.0, 7.5, 60.0]).unwrap();
    let mut between = |low: f64, high: f64| low + (high - low) * random.f64();
    let ambient = AMBIENT + between(-10.0, 10.0);
    let mut system = with(
        target,
        &[
            ("ambient.value", ambient),
            ("manifold.sample_time", tick),
            ("store.heat_capacity", between(35e3, 80e3)),
            ("radiator.heat_capacity", between(500.0, 8000.0)),
            ("selector.switch_point", between(0.0, 1.0)),
        ],
    );
    let (chambers, sensors): (&[_], &[_]) = if target == "dac-cycle" {
        system.set("sequencer.turn_time", "90 min").unwrap();
        system.set("sequencer.ready_temperature", "60 degC").unwrap();
        (&["chamber_1", "chamber_2", "chamber_3"], &["sensor_1", "sensor_2", "sensor_3"])
    } else {
        (&["receiver", "donor"], &["sensor"])
    };
    for (name, value) in [("pipe_radius", between(2e-3, 4e-3)), ("coil_turns", between(30.0, 55.0))]
    {
        for component in chambers.iter().chain(sensors) {
            system.set(&format!("{component}.{name}"), value).unwrap();
        }
    }
    for chamber in chambers {
        system.set(&format!("{chamber}.nodes"), nodes).unwrap();
    }
    // From none, a fifth of the time, to six times the nominal flow.
    let flows = [0.0, 6000.0, 12_000.0]
        .map(|time| [time, 6.0 * NOMINAL_FLOW * between(-0.25, 1.0).max(0.0).powi(2)]);
    drive_pump(&mut system, flows);
    let step = if algorithm == Algorithm::Auto { any_step } else { tick };
    system.set_algorithm(algorithm).set_step(step).unwrap();
    system.set_stop("300 min").unwrap().set_record_interval("1 min").unwrap();
    (system, ambient.min(AMBIENT))
}

#[test]
fn any_ordinary_change_leaves_physical_temperatures_and_a_closed_balance() {
    for seed in 0..20 {
        let (target, algorithm) =
            (["dac-heating", "dac-cycle"][seed % 2], ALGORITHMS[seed / 2 % 5]);
        let label = format!("{target} by {algorithm} with seed {seed}");
        let (system, coldest) = varied(target, algorithm, &mut Rng::with_seed(seed as u64));
        let results = run_in_time(system, &label);
        // The store's setpoint ends at 120.25 °C. Its controller has shut the heater off 6.9 K above
        // that, and the dead time adds up to 2.2 K.
        let physical = coldest - 0.5..273.15 + 120.25 + 6.9 + 2.2;
        for name in results.names().filter(|name| name.ends_with("temperature")) {
            let stray = results.values(name).unwrap().iter().find(|it| !physical.contains(it));
            assert_eq!(stray, None, "{name} of {label}");
        }
        assert!(imbalance(&results) < 0.01, "{label} misses {}", imbalance(&results));
    }
}

/// With valves that hold nothing, and an algorithm that controls the error of the coupling.
fn with_continuous_valves(mut system: System) -> System {
    for (chamber, other, vessel) in
        [("receiver", "donor", "store"), ("donor", "receiver", "radiator")]
    {
        let valve = format!("{chamber}_valve");
        system.add_model(&valve, "Switch").unwrap();
        for (output, input) in [
            ("selector.circulate".to_owned(), format!("{valve}.condition")),
            (format!("{other}.outlet_temperature"), format!("{valve}.when_true")),
            (format!("{vessel}.temperature"), format!("{valve}.when_false")),
            (format!("{valve}.y"), format!("{chamber}.inlet_temperature")),
            (format!("{chamber}.outlet_temperature"), format!("{vessel}.inlet_temperature")),
        ] {
            system.connect(&output, &input).unwrap();
        }
    }
    system.connect("receiver_valve.y", "sensor.inlet_temperature").unwrap();
    system.set_algorithm(Algorithm::Adaptive);
    system
}

#[test]
fn the_sampled_ring_gives_what_a_continuous_one_does() {
    for (flow, tick) in [(0.06, 5.0), (0.15, 5.0), (NOMINAL_FLOW, 30.0)] {
        let system = with("dac-heating", &[("manifold.pump_flow", flow)]);
        let exact = run_in_time(with_continuous_valves(system.clone()), "the continuous ring");
        let sampled = run_in_time(
            system.clone().set("manifold.sample_time", tick).unwrap().clone(),
            "the ring",
        );
        for (name, share) in [("store.heater_energy", 3e-3), ("mark_180.heating_time", 0.01)] {
            let expected = exact.last(name).unwrap();
            assert_close(sampled.last(name).unwrap(), expected, share * expected);
        }
    }
}

#[test]
fn the_estimate_follows_the_sorbent_when_the_pump_slows_or_stops() {
    for (flows, tolerance) in
        [([0.0; 3], 1e-6), ([0.003; 3], 2.5), ([NOMINAL_FLOW, 0.0, NOMINAL_FLOW], 2.5)]
    {
        let mut system = with("dac-heating", &[]);
        drive_pump(&mut system, [[0.0, flows[0]], [6000.0, flows[1]], [12_000.0, flows[2]]]);
        let results = system.run().unwrap();
        let [estimates, truths] = ["sensor.sorbent_temperature", "receiver.outer_temperature"]
            .map(|name| results.values(name).unwrap());
        estimates.iter().zip(truths).for_each(|(&a, &b)| assert_close(a, b, tolerance));
    }
}

/// What a run that succeeds writes to standard error.
fn warnings(sandbox: &Sandbox, command: &str) -> String {
    let words = ["run", "-o", "out.csv"].into_iter().chain(command.split(' '));
    let outcome = sandbox.run(&Vec::from_iter(words));
    assert_eq!(outcome.status, 0, "{}", outcome.stderr);
    outcome.stderr
}

#[test]
fn a_cycle_that_does_not_turn_gets_one_warning() {
    let sandbox = Sandbox::new();
    for (change, cause) in [
        ("manifold.pump_flow=0", "chamber 1 is at 295.7 K, short of ready_temperature"),
        ("store.heater_power=200", "short of ready_temperature"),
    ] {
        let text = warnings(&sandbox, &format!("dac-cycle --stop=20000 --set={change}"));
        assert_mentions(&text, &["the cycle does not turn: after 300 min", cause]);
        assert_eq!(text.matches("warning").count(), 1);
    }
    let text = warnings(&sandbox, "DacSequencer --step=5 --set=circulate=true");
    assert_mentions(text, &["chamber 2 is still circulating"]);
    assert!(!warnings(&sandbox, "dac-cycle --start=50000 --stop=80000").contains("warning"));
}

#[test]
fn a_ring_that_cannot_be_exact_says_so() {
    let sandbox = Sandbox::new();
    let heating = std::fs::read_to_string(repository("models/systems/dac-heating.toml")).unwrap();
    let lines = heating.lines().filter(|line| !line.contains("carried_heat"));
    sandbox.write("unmetered.toml", Vec::from_iter(lines).join("\n"));
    for (command, cure) in [
        ("dac-heating --set=manifold.pump_flow=1", Some("; lower sample_time to 1.3e-1 s")),
        (
            "dac-heating --set=manifold.pump_flow=0.002 --set=manifold.sample_time=120",
            Some("lower sample_time"),
        ),
        (
            "unmetered.toml --set=manifold.pump_flow=0.06",
            Some("connect each vessel's carried_heat"),
        ),
        ("unmetered.toml", None),
        ("dac-heating --set=manifold.pump_flow=0.15", None),
    ] {
        let text = warnings(&sandbox, &format!("{command} --stop=600"));
        assert_eq!(text.contains("warning"), cure.is_some(), "{command}: {text}");
        assert_mentions(text, cure.as_slice());
    }

    let lines = heating.lines().filter(|line| !line.contains("mixing_mass"));
    sandbox.write("assumed.toml", Vec::from_iter(lines).join("\n"));
    let [receiver, donor] =
        ["receiver", "donor"].map(|it| format!("--set={it}.pipe_radius=0.0015"));
    sandbox.fails(
        &["run", "assumed.toml", &receiver, &donor],
        1,
        &["connect each vessel's mixing_mass"],
    );
}

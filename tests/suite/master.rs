//! The stepping algorithms, against recurrences worked out by hand.

use fmuloop::{Algorithm, ErrorKind, Recording, Simulation, System, Value};

use crate::support::{Sandbox, assert_close, assert_mentions};

const PID: &str = r#"
[components.pid]
model = "Pid"
parameters = { gain = 2.0, integral_time = 1.5, sample_time = 0.3 }
inputs = { setpoint = 1.0, measurement = "sensor.y" }
"#;
const PLANT: &str = r#"
[components.plant]
model = "FirstOrder"
parameters = { gain = 3.0, time_constant = 4.0, y = 0.25 }
inputs = { u = "pid.y" }
"#;
const SENSOR: &str = r#"
[components.sensor]
model = "Gain"
inputs = { u = "plant.y" }
"#;

fn pi_loop(parts: [&str; 3], step: f64) -> System {
    let experiment = format!("[experiment]\nstop = 30\nstep = {step}\nrecord_interval = 0.3\n");
    System::from_toml(&(experiment + &parts.concat())).unwrap()
}

#[track_caller]
fn assert_is_the_zero_order_hold_loop(results: &Recording) {
    let decay = f64::exp(-0.3 / 4.0);
    let (mut y, mut integral) = (0.25, 0.0);
    assert_eq!(results.times().len(), 101);
    for (&measured, &control) in
        results.values("plant.y").unwrap().iter().zip(results.values("pid.y").unwrap())
    {
        let u = 2.0 * (1.0 - y) + integral;
        assert_close(measured, y, 1e-8);
        assert_close(control, u, 1e-8);
        integral += 2.0 * 0.3 / 1.5 * (1.0 - y);
        y = decay * y + 3.0 * (1.0 - decay) * u;
    }
}

#[test]
fn a_sampled_loop_is_exact_in_any_file_order_and_with_any_finer_step() {
    for parts in
        [[PID, PLANT, SENSOR], [PLANT, SENSOR, PID], [SENSOR, PID, PLANT], [PLANT, PID, SENSOR]]
    {
        for step in [0.3, 0.1, 0.3 / 7.0] {
            assert_is_the_zero_order_hold_loop(&pi_loop(parts, step).run().unwrap());
        }
    }
}

#[test]
fn components_with_a_longer_step_keep_the_loop_exact() {
    for slow in ["pid", "plant", "sensor"] {
        let mut system = pi_loop([PID, PLANT, SENSOR], 0.1);
        assert_is_the_zero_order_hold_loop(
            &system.set_component_step(slow, 0.3).unwrap().run().unwrap(),
        );
    }
}

/// A cosine through two gains, declared downstream first.
fn chain() -> System {
    let mut system = System::new("chain");
    system
        .add_model("last", "Gain")
        .unwrap()
        .add_model("first", "Gain")
        .unwrap()
        .add_model("wave", "Sine")
        .unwrap();
    system
        .connect("wave.y", "first.u")
        .unwrap()
        .connect_scaled("first.y", "last.u", 2.0, 1.0)
        .unwrap();
    system.set("wave.phase", "90 deg").unwrap().set_stop(1.0).unwrap().set_step(0.1).unwrap();
    system
}

#[test]
fn feedthrough_is_immediate_under_gauss_seidel_and_costs_a_step_per_hop_under_jacobi() {
    for (algorithm, delay) in [(Algorithm::GaussSeidel, 0), (Algorithm::Jacobi, 2)] {
        let results = chain().set_algorithm(algorithm).run().unwrap();
        let wave = results.values("wave.y").unwrap();
        for (row, &last) in results.values("last.y").unwrap().iter().enumerate() {
            assert_eq!(last, 2.0 * wave[row.saturating_sub(delay)] + 1.0, "{algorithm}, row {row}");
        }
    }
}

#[test]
fn a_slow_component_holds_its_outputs_and_takes_a_short_last_step() {
    let results =
        chain().set_component_step("wave", 0.3).unwrap().set_stop(0.75).unwrap().run().unwrap();
    assert_eq!(results.times(), [0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.75]);
    let sampled_at = [0.0, 0.0, 0.0, 0.3, 0.3, 0.3, 0.6, 0.6, 0.75];
    for (&value, time) in results.values("first.y").unwrap().iter().zip(sampled_at) {
        assert_close(value, f64::cos(std::f64::consts::TAU * time), 1e-14);
    }
}

#[test]
fn a_simulation_can_be_read_and_changed_between_steps() {
    let mut simulation = Simulation::new(chain().record(["first.u"]).unwrap()).unwrap();
    let output = simulation.handle("last.y").unwrap();
    assert_eq!(simulation.read(output).unwrap(), Value::Number(3.0));
    simulation.set("first.u", 5.0).unwrap();
    simulation.set("last.gain", -1.0).unwrap();
    assert_eq!(simulation.get("first.y").unwrap(), 1.0);
    while !simulation.is_finished() {
        simulation.step().unwrap();
    }
    assert_eq!((simulation.time(), simulation.get("last.y").unwrap()), (1.0, -11.0));
    assert_mentions(simulation.step().unwrap_err(), &["has ended"]);
    assert_mentions(simulation.set("wave.period", 2.0).unwrap_err(), &["cannot be driven"]);
}

#[test]
fn an_algebraic_loop_starts_at_its_fixed_point_or_is_named() {
    let looped = |gain: f64| {
        let mut system = System::new("loop");
        system
            .add_model("a", "Gain")
            .unwrap()
            .add_model("b", "Gain")
            .unwrap()
            .set("a.gain", gain)
            .unwrap();
        system.connect("a.y", "b.u").unwrap().connect_scaled("b.y", "a.u", 1.0, 1.0).unwrap();
        system.run()
    };
    assert_close(looped(0.5).unwrap().values("b.y").unwrap()[0], 1.0, 1e-12);
    let error = looped(1.0).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Simulation);
    assert_mentions(error, &["algebraic loop through `a.u`, `b.u`"]);
}

const STRICTLY_PROPER: [&str; 2] = [
    "model = 'TransferFunction'\nparameters = { numerator = [3], denominator = [4, 1], x = [0.08333333333333333] }",
    "model = 'StateSpace'\nparameters = { a = -0.25, b = 0.75, c = 1, initial_state = [0.25] }",
];

#[test]
fn a_plant_whose_parameters_give_no_feedthrough_keeps_the_loop_exact() {
    let sandbox = Sandbox::new();
    sandbox.ok(&["export", "TransferFunction", "-o", "."]);
    let exported = format!("fmu = '{}'", sandbox.path("TransferFunction.fmu").display());
    let exported = STRICTLY_PROPER[0].replace("model = 'TransferFunction'", &exported);
    // Only the exported one has to declare feedthrough, and the master cuts its loop in the right place.
    for (plant, is_cut) in
        [(STRICTLY_PROPER[0], false), (STRICTLY_PROPER[1], false), (&exported, true)]
    {
        let output = if plant.contains("StateSpace") { "y[1]" } else { "y" };
        let plant = format!(
            "[components.lag]\n{plant}\ninputs = {{ u = 'pid.y' }}\n[components.plant]\nmodel = 'Gain'\ninputs.u = 'lag.{output}'"
        );
        let system = pi_loop([PID, &plant, SENSOR], 0.1);
        assert_is_the_zero_order_hold_loop(&system.run().unwrap());
        system.save(sandbox.path("loop.toml")).unwrap();
        assert_eq!(
            sandbox
                .run(&["check", "loop.toml", "--algorithm=gauss-seidel"])
                .stderr
                .contains("one step at `lag.u`"),
            is_cut
        );
    }
}

#[test]
fn an_fmu_exported_without_feedthrough_refuses_parameters_that_bring_it() {
    let sandbox = Sandbox::new();
    sandbox.ok(&["export", "TransferFunction", "--set", "denominator=[1, 2, 3]", "-o", "."]);
    assert_mentions(
        sandbox.ok(&["info", "TransferFunction.fmu", "--json"]),
        &["\"feedthrough\": []", "[1.0, 2.0, 3.0]"],
    );
    sandbox.fails(
        &["run", "TransferFunction.fmu", "--set", "numerator=[1, 0, 0]"],
        1,
        &["export it again"],
    );
}

#[test]
fn channels_that_are_not_in_use_are_neither_recorded_nor_wired() {
    let mut system = System::open("StateSpace").unwrap();
    assert_eq!(system.run().unwrap().names().collect::<Vec<_>>(), ["y[1]", "x[1]"]);
    assert_mentions(
        system.set("u", [1.0, 2.0]).unwrap().check().unwrap_err(),
        &["`u[2]` is not in use"],
    );
}

//! Equations and expressions among other components, and as files.

use fmuloop::{Simulation, System};

use crate::support::{ALGORITHMS, Sandbox, assert_close, assert_mentions, column, repository};

#[test]
fn the_house_as_text_equals_the_built_in_one() {
    let mut built_in = System::open("house-heating-pi").unwrap();
    built_in
        .set("pid.setpoint", "21 degC")
        .unwrap()
        .set("house.air_inflow", 0.02)
        .unwrap()
        .set_stop("3 h")
        .unwrap();
    let file = format!("equations = '{}'", repository("tests/fixtures/models/house.mo").display());
    let typed =
        System::from_toml(&built_in.to_toml().replace("model = \"HouseHeating\"", &file)).unwrap();
    assert!(typed.to_toml().contains("house.mo"));
    let [built_in, typed] = [built_in, typed].map(|system| system.run().unwrap());
    for name in built_in.names() {
        let values = built_in.values(name).unwrap();
        let size = values.iter().fold(0.0, |size, value| value.abs().max(size));
        values
            .iter()
            .zip(typed.values(name).unwrap())
            .for_each(|(a, b)| assert_close(*b, *a, 1e-6 * size));
    }
}

const TANK: &str = r#"
[experiment]
stop = 1
step = 0.001
record = ["level.y", "low.y"]
changes = [{ time = 0.5, set.outflow.k = 2 }]

[components]
level = { model = "Integrator", parameters.y = 4, inputs.u = { from = "outflow.y", factor = -1 } }
outflow = { expression = "if open then k*sqrt(max(h, 0)) else 0", parameters.k = 1, inputs = { h = "level.y", open = true } }
low = { expression = "h < pi", inputs.h = "level.y" }
"#;

#[test]
fn an_expression_works_under_every_algorithm_and_survives_export() {
    let sandbox = Sandbox::new();
    sandbox.write("tank.toml", TANK);
    sandbox.ok(&["export", "tank.toml", "-o", "saved.toml"]);
    sandbox.ok(&["export", "tank.toml", "-o", "saved.ssp"]);
    let ends = |arguments: &[&str]| {
        let csv = sandbox.ok(&[&["run", "-o", "-"], arguments].concat());
        ["level.y", "low.y"].map(|name| column(&csv, name).pop().unwrap())
    };
    let [level, is_low] = ends(&["tank.toml"]);
    assert_close(level, 1.25 * 1.25, 1e-7);
    assert_eq!(is_low, 1.0);
    for variant in [&["saved.toml"][..], &["saved.ssp"], &["tank.toml", "--isolate"]] {
        assert_eq!(ends(variant), [level, is_low]);
    }
    for algorithm in ALGORITHMS {
        assert_close(ends(&["tank.toml", &format!("--algorithm={algorithm}")])[0], level, 5e-3);
    }
    sandbox.write("tank.toml", TANK.replace("h < pi", "h < limit"));
    sandbox.fails(&["check", "tank.toml"], 0, &["`low.limit` has no value"]);
    sandbox.write("tank.toml", TANK.replace("h < pi", "level.y"));
    sandbox.fails(&["check", "tank.toml"], 2, &["expression of low:1:1", "under `inputs`"]);
}

#[test]
fn sampled_equations_in_a_loop_are_exact_in_any_order() {
    let controller = "c = { equations = 'model C input Real e; output Real u; discrete Real sum; equation when sample(0, 1) then u = pre(sum); sum = pre(sum) + e/4; end when; end C;', inputs.e = 'error.y' }";
    let error = "error = { expression = '1 - u', inputs.u = 'c.u' }";
    for components in [[controller, error], [error, controller]] {
        let text = format!(
            "experiment = {{ stop = 4.5, step = 0.5 }}\n[components]\n{}",
            components.join("\n")
        );
        assert_close(
            System::from_toml(&text).unwrap().run().unwrap().last("error.y").unwrap(),
            0.75_f64.powi(4),
            1e-12,
        );
    }
}

#[test]
fn the_exported_fmu_is_the_one_that_runs() {
    let (sandbox, reactor) =
        (Sandbox::new(), repository("examples/reactor.mo").display().to_string());
    let values = ["--set=coolant=30 degC", "--set=T=330", "--set=residence_time=1.5 min"];
    sandbox.ok(&[&["export", &reactor, "-o", "."], &values[..]].concat());
    assert_eq!(
        sandbox.ok(&["run", "Reactor.fmu", "-o", "-"]),
        sandbox.ok(&[&["run", &reactor, "-o", "-"], &values[..]].concat())
    );
    assert_eq!(sandbox.run(&["check", "Reactor.fmu"]).stderr, "");

    sandbox.write("m.mo", "model M input Real a, b, c; output Real x, y, z; Real w; equation der(x) = a; w + y = b; w = 2*y + x; z = if c > 0 then 1 else 0; end M;");
    let info: serde_json::Value =
        serde_json::from_str(&sandbox.ok(&["info", "m.mo", "--json"])).unwrap();
    let feedthrough = [3, 4, 5].map(|at| info["variables"][at]["feedthrough"].to_string());
    assert_eq!(feedthrough, ["[]", "[\"b\"]", "[\"c\"]"]);
}

#[test]
fn a_restored_run_repeats_bit_for_bit() {
    for name in ["ball", "rectifier"] {
        let mut system =
            System::open(repository(&format!("tests/fixtures/models/{name}.mo"))).unwrap();
        let mut simulation =
            Simulation::new(system.set_algorithm(fmuloop::Algorithm::Jacobi)).unwrap();
        let go_on = |simulation: &mut Simulation| {
            (0..30).for_each(|_| simulation.step().unwrap());
            simulation.get("v").unwrap()
        };
        go_on(&mut simulation);
        let saved = simulation.save().unwrap();
        let first = go_on(&mut simulation);
        simulation.restore(&saved).unwrap();
        assert_eq!(go_on(&mut simulation), first);
    }
}

#[test]
fn a_variable_beyond_its_bounds_gets_one_warning() {
    let sandbox = Sandbox::new();
    sandbox
        .write("m.mo", "model M output Real h(start = 0.5, min = 0); equation der(h) = -1; end M;");
    let said = sandbox.run(&["run", "m.mo"]).stderr;
    assert_mentions(&said, &["`h` is below its `min` at t = 0.5"]);
    assert_eq!(said.lines().count(), 1);
}

#[test]
fn a_tick_at_the_start_is_an_event_for_the_other_components() {
    let text = "[components.control]
        equations = 'model C input Real y; output Real u(start = 0, fixed = true); output Boolean odd; equation when sample(0, 1) then u = pre(u) + 0.5*(1 - y); odd = not pre(odd); end when; end C;'
        inputs = { y = 'plant.y' }
        [components.plant]
        equations = 'model P input Real u; input Boolean odd; output Real y; output Integer edges; initial equation der(y) = 0; equation der(y) = u - y; when odd then edges = pre(edges) + 1; end when; end P;'
        inputs = { u = 'control.u', odd = 'control.odd' }";
    for algorithm in ["auto", "jacobi"] {
        let mut system = fmuloop::System::from_toml(text).unwrap();
        system
            .set_algorithm(algorithm.parse().unwrap())
            .set_stop(0.5)
            .unwrap()
            .set_step(0.25)
            .unwrap();
        let results = system.run().unwrap();
        assert_close(results.last("plant.y").unwrap(), 0.5 * (1.0 - f64::exp(-0.5)), 1e-7);
        assert_eq!(results.last("plant.edges").unwrap(), 1.0);
    }
    let pulse = super::model("output Boolean y = sample(0.5, 1);");
    assert_mentions(pulse.err().unwrap(), &["`y` lasts only for an instant"]);
}

//! Algebraic loops, error control, input slopes and timed changes, against closed forms.

use std::io::Read;

use fmuloop::{Algorithm, Recording, Simulation, System};

use crate::foreign::{archive, with_strict_fmu};
use crate::support::{Sandbox, assert_close, assert_mentions, column};

const STIFF_PAIR: &str = include_str!("../fixtures/stiff-pair.toml");

fn with_keys(text: &str, keys: &str) -> System {
    System::from_toml(&text.replace("[experiment]", &format!("[experiment]\n{keys}"))).unwrap()
}

fn worst_error(results: &Recording, name: &str, exact: impl Fn(f64) -> f64) -> f64 {
    let rows = results.times().iter().zip(results.values(name).unwrap());
    rows.map(|(&time, value)| (value - exact(time)).abs()).fold(0.0, f64::max)
}

/// `y'' + 101·y' + 2100·y = 2100`, from rest.
fn stiff_pair_error(results: &Recording) -> f64 {
    let [slow, fast] = [1.0, -1.0].map(|sign| (-101.0 + sign * 1801_f64.sqrt()) / 2.0);
    worst_error(results, "slow.y", |t| {
        1.0 + (fast * (slow * t).exp() - slow * (fast * t).exp()) / (slow - fast)
    })
}

/// `FirstOrder` as an FMU that says it can neither roll back nor take slopes.
fn without_capabilities(sandbox: &Sandbox) -> String {
    sandbox.ok(&["export", "FirstOrder", "-o", "."]);
    let file = std::fs::File::open(sandbox.path("FirstOrder.fmu")).unwrap();
    let (mut zip, mut files) = (zip::ZipArchive::new(file).unwrap(), Vec::new());
    for index in 0..zip.len() {
        let (mut entry, mut bytes) = (zip.by_index(index).unwrap(), Vec::new());
        entry.read_to_end(&mut bytes).unwrap();
        let name = entry.name().unwrap().into_owned();
        if name.ends_with(".xml") {
            let xml =
                String::from_utf8(bytes).unwrap().replace("FMUstate=\"true", "FMUstate=\"false");
            bytes = xml.replace("Inputs=\"true", "Inputs=\"false").into();
        }
        files.push((name, bytes));
    }
    let files = Vec::from_iter(files.iter().map(|(name, bytes)| (name.as_str(), bytes.as_slice())));
    let path = sandbox.write("plain.fmu", archive(&files));
    STIFF_PAIR.replace("model = \"FirstOrder\"", &format!("fmu = '{}'", path.display()))
}

#[test]
fn adaptive_reaches_the_error_of_jacobi_in_a_fifth_of_the_steps() {
    let jacobi = with_keys(STIFF_PAIR, "algorithm = 'jacobi'").run().unwrap();
    let sandbox = Sandbox::new();
    let plain = without_capabilities(&sandbox);
    for text in [STIFF_PAIR, &plain] {
        let mut system = with_keys(text, "algorithm = 'adaptive'\ncoupling_tolerance = 0.01");
        let adaptive = system.set_step(1e-5).unwrap().run().unwrap();
        let (steps, error) = (adaptive.times().len(), stiff_pair_error(&adaptive));
        assert!(error <= stiff_pair_error(&jacobi), "{error}");
        assert!(5 * steps <= jacobi.times().len(), "{steps}");
    }
    let refusal = with_keys(&plain, "algorithm = 'iterative'").check().unwrap_err();
    assert_mentions(refusal, &["`fast` cannot save its state"]);
}

#[test]
fn a_step_that_is_too_long_is_taken_back() {
    let sandbox = Sandbox::new();
    sandbox.write("pair.toml", STIFF_PAIR);
    assert_mentions(
        sandbox.ok(&["run", "pair.toml", "--algorithm=adaptive", "--step=1"]),
        &[" rejected"],
    );
    let results =
        with_keys(STIFF_PAIR, "algorithm = 'adaptive'").set_step(1.0).unwrap().run().unwrap();
    assert!(stiff_pair_error(&results) < 1e-3);
}

#[test]
fn slopes_and_iteration_raise_the_order_of_the_coupling_error() {
    for (keys, order) in [
        ("algorithm = 'jacobi'", 1.0),
        ("algorithm = 'jacobi'\nextrapolate = true", 2.0),
        ("algorithm = 'iterative'\nextrapolate = false", 2.0),
        ("algorithm = 'iterative'", 2.0),
    ] {
        let mut system = with_keys(STIFF_PAIR, keys);
        system.set_stop(0.2).unwrap();
        let [coarse, fine] = [4e-4, 2e-4]
            .map(|step| stiff_pair_error(&system.set_step(step).unwrap().run().unwrap()));
        assert_close((coarse / fine).log2(), order, 0.1);
    }
}

#[test]
fn iterative_is_stable_at_a_step_where_jacobi_is_not() {
    let end = |keys| {
        with_keys(STIFF_PAIR, keys).set_step(0.1).unwrap().run().unwrap().last("slow.y").unwrap()
    };
    assert!(end("algorithm = 'jacobi'").abs() > 1e6);
    assert_close(end("algorithm = 'iterative'"), 1.0, 1e-6);
}

/// `y = 2 + sin(2πt) − 5·y²`. Substitution diverges, since the slope at the solution is below −3.
const QUADRATIC_LOOP: &str = r#"
[experiment]
stop = 1
step = 0.05
[components.wave]
model = "Sine"
parameters = { offset = 2 }
[components.sum]
model = "Sum"
parameters = { weights = [1, -5] }
inputs = { u = ["wave.y", "square.y"] }
[components.square]
model = "Product"
inputs = { u = ["sum.y", "sum.y"] }
"#;

#[test]
fn iterative_solves_a_loop_that_substitution_cannot() {
    let results = with_keys(QUADRATIC_LOOP, "algorithm = 'iterative'").run().unwrap();
    for (y, wave) in results.values("sum.y").unwrap().iter().zip(results.values("wave.y").unwrap())
    {
        assert_close(y + 5.0 * y * y, *wave, 1e-7);
    }
    let sandbox = Sandbox::new();
    sandbox.write("loop.toml", QUADRATIC_LOOP);
    sandbox.fails(
        &["check", "loop.toml", "--algorithm=gauss-seidel"],
        0,
        &["algebraic loop runs through `square`, `sum`", "`auto` solves it"],
    );
    let rootless = ["run", "loop.toml", "--algorithm=iterative", "--set=wave.amplitude=3"];
    sandbox.fails(&rootless, 1, &["the step from t = 0.6 s failed", "does not converge"]);
    let rootless = ["run", "loop.toml", "--set=wave.amplitude=3"];
    sandbox.fails(&rootless, 1, &["loop through `square`, `sum` has no solution at t = 0.6"]);
}

const SAMPLED_LOOP: &str = r#"
[experiment]
stop = 12
step = 0.1
[components.target]
model = "Step"
parameters = { start_time = 1.2 }
[components.pid]
model = "Pid"
parameters = { gain = 2, integral_time = 1.5, sample_time = 0.3 }
inputs = { setpoint = "target.y", measurement = "plant.y" }
[components.plant]
model = "FirstOrder"
inputs = { u = "pid.y" }
"#;

#[test]
fn every_algorithm_but_jacobi_keeps_a_sampled_loop_exact() {
    let exact = with_keys(SAMPLED_LOOP, "record_interval = 0.3").run().unwrap();
    for algorithm in [Algorithm::GaussSeidel, Algorithm::Iterative, Algorithm::Adaptive] {
        let results = with_keys(SAMPLED_LOOP, "record_interval = 0.3")
            .set_algorithm(algorithm)
            .run()
            .unwrap();
        assert_eq!(results.times(), exact.times());
        for (&actual, &expected) in
            results.values("plant.y").unwrap().iter().zip(exact.values("plant.y").unwrap())
        {
            assert_close(actual, expected, 1e-7);
        }
    }
}

#[test]
fn adaptive_lands_on_the_steps_of_a_table() {
    let sandbox = Sandbox::new();
    sandbox.write("pulse.csv", "time,u\n0,0\n3.21,0\n3.21,1\n3.217,1\n3.217,0\n10,0\n");
    let csv =
        sandbox.ok(&["run", "Integrator", "--input=pulse.csv", "--algorithm=adaptive", "-o", "-"]);
    let (times, areas) = (column(&csv, "time"), column(&csv, "y"));
    assert!(times.contains(&3.21) && times.contains(&3.217) && times.len() < 100, "{times:?}");
    assert_close(areas[areas.len() - 1], 0.007, 1e-9);
}

#[test]
fn adaptive_gives_an_fmu_with_a_fixed_step_that_step() {
    let csv = with_strict_fmu().ok(&[
        "run",
        "strict.fmu",
        "--algorithm=adaptive",
        "--stop=1",
        "--step=0.25",
        "-o",
        "-",
    ]);
    assert_eq!(column(&csv, "time"), [0.0, 0.25, 0.5, 0.75, 1.0]);
}

const CHANGED: &str = r#"
[experiment]
stop = 4
step = 0.5
record_interval = 1
changes = [{ time = 1, set = { "scale.u" = 2 } }, { time = "3000 ms", set = { scale.gain = -1 } }]
[components.scale]
model = "Gain"
[components.area]
model = "Integrator"
inputs = { u = "scale.y" }
"#;

#[test]
fn timed_changes_act_from_their_time_on() {
    for algorithm in [Algorithm::GaussSeidel, Algorithm::Adaptive] {
        let results = with_keys(CHANGED, "").set_algorithm(algorithm).run().unwrap();
        let [scaled, areas] = ["scale.y", "area.y"].map(|name| results.values(name).unwrap());
        assert_eq!(scaled, [0.0, 2.0, 2.0, -2.0, -2.0], "{algorithm}");
        areas
            .iter()
            .zip([0.0, 0.0, 2.0, 4.0, 2.0])
            .for_each(|(&area, exact)| assert_close(area, exact, 1e-6));
    }
    let refusal = System::from_toml(&CHANGED.replace("scale.gain", "scale.y")).unwrap_err();
    assert_mentions(refusal, &["system:6", "cannot be driven"]);
}

#[test]
fn a_paced_run_never_gets_ahead_of_the_clock() {
    let began = std::time::Instant::now();
    let mut simulation = Simulation::new(&with_keys(CHANGED, "real_time = 20")).unwrap();
    while !simulation.is_finished() {
        simulation.step().unwrap();
        assert!(20.0 * began.elapsed().as_secs_f64() >= simulation.time());
    }
}

#[test]
fn threads_do_not_change_a_result() {
    // Undamped, fast and away from rest, so that each step is much work.
    let heavy = |name: &str, start: u8, source: &str| {
        format!(
            "[components.{name}]\nmodel = 'SecondOrder'\ninputs.u = '{source}.y'\n\
             parameters = {{ natural_frequency = 2e3, damping = 0, y = {start} }}\n"
        )
    };
    let sandbox = Sandbox::new();
    sandbox.write("pair.toml", heavy("a", 1, "b") + &heavy("b", 0, "a"));
    // Under `auto` the two would share one solver.
    let run = ["run", "pair.toml", "--algorithm=jacobi", "--stop=2", "--step=0.1", "-o", "-"];
    let [one, two] =
        ["--threads=1", "--threads=2"].map(|flag| sandbox.run(&[&run[..], &[flag]].concat()));
    assert_mentions(&two.stderr, &["side by side, on 2 threads"]);
    assert!(!one.stderr.contains("side by side"), "{}", one.stderr);
    assert_close(column(&one.stdout, "a.y")[20], -28.7, 0.5);
    assert_eq!(one.stdout, two.stdout);
}

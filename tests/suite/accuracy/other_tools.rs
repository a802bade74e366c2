//! FMUs with the habits of other tools.

use std::sync::LazyLock;

use super::blocks::diagram;
use super::{last, summary};
use crate::foreign::{compile, package};
use crate::support::{Sandbox, assert_close, assert_mentions, column};

static CRUDE: LazyLock<Vec<u8>> = LazyLock::new(|| compile("crude.c"));

const SAVES_STATE: &str = r#"canGetAndSetFMUstate="true""#;
const NO_FEEDTHROUGH: &str = r#"dependencies="""#;

/// The methods of `crude.c`.
enum Method {
    Euler,
    InnerGrid,
    NoState,
    CoarseSolver,
    FreezesWithoutFlag,
    ExactLag,
}

fn with_crude_fmu(capability: &str, dependencies: &str) -> Sandbox {
    let parameters = ["gain", "start", "method"].into_iter().zip(2..).map(|(name, reference)| {
        format!(r#"<ScalarVariable name="{name}" valueReference="{reference}" causality="parameter" variability="fixed"><Real start="0"/></ScalarVariable>"#)
    });
    let xml = format!(
        r#"<fmiModelDescription fmiVersion="2.0" modelName="crude" guid="crude">
        <CoSimulation modelIdentifier="strict" canHandleVariableCommunicationStepSize="true" {capability}/>
        <DefaultExperiment tolerance="1e-4"/><ModelVariables>
        <ScalarVariable name="u" valueReference="0" causality="input"><Real start="0"/></ScalarVariable>
        <ScalarVariable name="y" valueReference="1" causality="output"><Real/></ScalarVariable>
        {}</ModelVariables><ModelStructure><Outputs><Unknown index="2" {dependencies}/></Outputs>
        <InitialUnknowns><Unknown index="2" {dependencies}/></InitialUnknowns></ModelStructure></fmiModelDescription>"#,
        String::from_iter(parameters)
    );
    let sandbox = Sandbox::new();
    sandbox.write("crude.fmu", package(&xml, &CRUDE));
    sandbox
}

/// With a state in each, `p.y` is the cosine of `frequency` times the time.
fn pair(experiment: &str, method: Method, frequency: f64) -> String {
    let method = method as u8;
    let p = format!("p crude.fmu method={method}, gain={frequency}, start=1 | u='q.y'");
    diagram(experiment, &[&p, &format!("q crude.fmu method={method}, gain=-{frequency} | u='p.y'")])
}

#[test]
fn verification_finds_the_error_of_one_euler_step_and_adaptive_warns_of_it() {
    let (sandbox, system) = (
        with_crude_fmu(SAVES_STATE, NO_FEEDTHROUGH),
        pair("stop = 10\nstep = 1e-3", Method::Euler, 5.0),
    );
    let answer = summary(&sandbox, &system, &["--verify"], 1);
    // Euler's method lets the amplitude grow by ω²·h/2 each second, and the range is twice that.
    let expected = (1.0 - f64::exp(-0.125)) / 2.0;
    assert_close(answer["errors"]["p.y"].as_f64().unwrap(), expected, 0.1 * expected);
    assert_mentions(&answer["warnings"], &["the step is too long for the wire"]);
    summary(&sandbox, &system, &["--verify=0.1"], 0);
    let adaptive =
        summary(&sandbox, &system, &["--algorithm=adaptive", "--step=1e-6", "--stop=1"], 0);
    assert_mentions(&adaptive["warnings"], &["the step grew", "is not controlled"]);
}

#[test]
fn adaptive_does_not_hunt_the_stairs_of_an_inner_grid() {
    let sandbox = with_crude_fmu(SAVES_STATE, NO_FEEDTHROUGH);
    sandbox.write(
        "system.toml",
        pair("stop = 1\nstep = 1e-4\nalgorithm = 'adaptive'", Method::InnerGrid, 30.0),
    );
    let outcome = sandbox.run(&["run", "system.toml"]);
    assert_mentions(&outcome.stderr, &["shorter steps did not lower", "its `step`"]);
    let steps: u32 = outcome.stdout.split(' ').nth(1).unwrap().parse().unwrap();
    assert!(steps < 15_000, "{steps}");
}

#[test]
fn iterative_runs_fmus_with_coarse_solvers_or_that_mind_the_flag() {
    let sandbox = with_crude_fmu(SAVES_STATE, NO_FEEDTHROUGH);
    for method in [Method::CoarseSolver, Method::FreezesWithoutFlag] {
        let system = pair("stop = 1\nstep = 0.01\nalgorithm = 'iterative'", method, 1.0);
        assert_close(last(&summary(&sandbox, &system, &[], 0), "p.y"), f64::cos(1.0), 1e-3);
    }
}

#[test]
fn pulses_and_ticks_between_the_steps_of_such_an_fmu_get_a_warning() {
    let sandbox = with_crude_fmu("", NO_FEEDTHROUGH);
    let warnings = |lines: &[&str], step: &str| {
        summary(&sandbox, &diagram("stop = 1", lines), &[step], 0)["warnings"].to_string()
    };
    let pulses = ["pulses Square period=0.01", "area crude.fmu gain=1 | u='pulses.y'"];
    assert_mentions(warnings(&pulses, "--step=0.01"), &["too long for the wire from `pulses.y`"]);
    assert_eq!(warnings(&pulses, "--step=0.005"), "[]");
    let ticks =
        ["ramp crude.fmu gain=1 | u=1", "hold ZeroOrderHold sample_time=0.015 | u='ramp.y'"];
    assert_mentions(warnings(&ticks, "--step=0.01"), &["`hold` samples every 0.015 s"]);
    assert_eq!(warnings(&ticks, "--step=0.005"), "[]");
}

#[test]
fn help_names_only_an_algorithm_that_can_solve_the_loop() {
    let system = pair("stop = 0.1\nstep = 0.01", Method::NoState, 2.0);
    let sandbox = with_crude_fmu("", r#"dependencies="1""#);
    sandbox.write("system.toml", &system);
    for (algorithm, status) in [("auto", 0), ("iterative", 2), ("adaptive", 0)] {
        sandbox.fails(
            &["check", "system.toml", "--algorithm", algorithm],
            status,
            &["no algorithm can solve it"],
        );
    }
    let sandbox = with_crude_fmu(SAVES_STATE, r#"dependencies="1""#);
    assert_mentions(&summary(&sandbox, &system, &[], 0)["warnings"], &["`iterative` solves it"]);
    assert_close(
        last(&summary(&sandbox, &system, &["--algorithm=iterative"], 0), "p.y"),
        0.2,
        1e-4,
    );
}

#[test]
fn feedthrough_that_is_only_assumed_brings_no_input_early() {
    let sandbox = with_crude_fmu("", "");
    let rows = |method: Method, keys: &str, algorithm: &str| {
        let plant = format!("plant crude.fmu method={}, gain=1 | u='step.y'", method as u8);
        sandbox.write(
            "system.toml",
            diagram("stop = 1.5\nstep = 0.5", &["step Step ", &plant]) + keys,
        );
        // The key survives being written out again.
        sandbox.ok(&["export", "system.toml", "-o", "again.toml"]);
        column(&sandbox.ok(&["run", "again.toml", "-o", "-", "--algorithm", algorithm]), "plant.y")
    };
    for algorithm in ["auto", "gauss-seidel"] {
        assert_eq!(rows(Method::ExactLag, "", algorithm), [0.0, 0.0, 0.0, 1.0 - f64::exp(-0.5)]);
        assert_eq!(rows(Method::NoState, "feedthrough = ['u']", algorithm), [0.0, 0.0, 1.0, 1.0]);
    }
    for (keys, message) in [
        ("feedthrough = ['y']", "no input `y`"),
        ("feedthrough = 'u'", "a list"),
        ("interface = 'model-exchange'", "does not offer"),
    ] {
        sandbox.write("bad.toml", diagram("", &["plant crude.fmu "]) + keys);
        sandbox.fails(&["check", "bad.toml"], 2, &[message, "bad.toml:7"]);
    }
}

#[test]
fn a_model_exchange_fmu_is_held_to_its_modes_alone_coupled_and_isolated() {
    let sandbox = Sandbox::new();
    sandbox.write("ball.fmu", package(include_str!("../../fixtures/ball.xml"), &compile("ball.c")));
    let alone = sandbox.ok(&["run", "ball.fmu", "--stop=1.1", "--step=0.55", "-o", "-"]);
    // It lands at 0.5 s with 4 m/s, and again at 1 s with 2 m/s.
    assert_close(column(&alone, "height")[1], 2.0 * 0.05 - 4.0 * 0.05 * 0.05, 1e-9);
    assert_close(column(&alone, "height")[2], 0.1 - 4.0 * 0.1 * 0.1, 1e-9);

    let lines = [
        "g Step offset=8, height=-6, start_time=1.2",
        "ball ball.fmu | gravity='g.y'",
        "area Integrator | u='ball.height'",
    ];
    for flags in [&[][..], &["--isolate"]] {
        let answer = summary(&sandbox, &diagram("stop = 2\nstep = 1", &lines), flags, 0);
        assert_close(last(&answer, "ball.height"), 1.0 - 0.8 * 0.8, 1e-9);
        let flights = 1.0 / 3.0 + 1.0 / 12.0 + (0.02 - 4.0 * 0.008 / 3.0);
        assert_close(last(&answer, "area.y"), flights + 0.8 - 0.512 / 3.0, 1e-8);
        assert_eq!(last(&answer, "ball.bounces"), 2.0);
    }
}

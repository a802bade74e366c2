//! FMI 1.0 Co-Simulation.

use super::{Entry, Specimen, build, finals, number, wire_until};
use crate::support::{assert_close, assert_mentions, column, repository};

fn mass() -> Specimen {
    let source = repository("tests/fixtures/fmi1.c");
    let binary = build(&format!("cc -shared -fPIC '{}' -o out", source.display()));
    Specimen {
        xml: include_str!("../../fixtures/fmi1.xml").to_owned(),
        entries: vec![("binaries/linux64/mass.so", Entry::File(binary))],
    }
}

#[test]
fn a_mass_falls_as_newton_says_and_its_negated_aliases_follow() {
    let sandbox = mass().alone();
    assert_mentions(sandbox.ok(&["info", "a.fmu"]), &["1.0"]);
    for push in ["--set=force=6", "--set=drag=-6", "--set=force=0.006 kN"] {
        let flags = ["a.fmu", push, "--set=mass=2", "--step=0.25", "--record=*", "--isolate"];
        for flags in [&flags[..5], &flags[..]] {
            let (values, said) = finals(&sandbox, flags);
            assert_eq!([&values["position"], &values["depth"], &values["speed"]], [6.0, -6.0, 6.0]);
            assert_eq!([&values["force"], &values["drag"]], [6.0, -6.0]);
            assert_eq!((number(&values, "steps"), &*said), (8.0, ""));
        }
    }
    let csv =
        sandbox.ok(&["run", "a.fmu", "--set=held=true", "--record=free", "--step=2", "-o", "-"]);
    assert_eq!(column(&csv, "free"), [0.0, 0.0]);
}

#[test]
fn it_shares_a_loop_with_fmi_2_and_3() {
    let sandbox = mass().alone();
    Specimen::fmi3("lags").save(&sandbox, "b.fmu");
    wire_until(
        &sandbox,
        2,
        &[
            "mass = { fmu = 'a.fmu', parameters.position = 1.0, inputs.force = 'spring.y' }",
            "link = { fmu = 'b.fmu', inputs.'u[1]' = 'mass.depth' }",
            "spring = { model = 'Gain', parameters.gain = 4.0, inputs.u = 'link.through[2]' }",
        ],
    );
    let error = |step| {
        let (values, _) = finals(&sandbox, &["loop.toml", "--step", step]);
        number(&values, "mass.position") - f64::cos(2.0 * 2.0)
    };
    assert!(error("0.001").abs() < 2e-3);
    assert_close(error("0.002") / error("0.001"), 2.0, 0.02);
    sandbox.fails(&["run", "loop.toml", "--algorithm=iterative"], 2, &["`mass`", "state"]);
}

#[test]
fn its_logger_gives_the_reason_of_a_failure() {
    mass().alone().fails(&["run", "a.fmu", "--set=mass=-2"], 1, &["a mass of -2 kg cannot be"]);
}

#[test]
fn its_model_exchange_is_refused_by_name() {
    let sandbox = mass().saying("Implementation>", "Other>").alone();
    sandbox.fails(&["run", "a.fmu"], 2, &["FMI 1.0", "Model Exchange"]);
}

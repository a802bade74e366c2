//! libcosim's system files.

use crate::support::{Sandbox, assert_close, assert_mentions, column, repository};

const FILE: &str = "OspSystemStructure.xml";
const STRUCTURE: &str = include_str!("../fixtures/osp/OspSystemStructure.xml");

fn folder() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.ok(&["export", "Constant", "Integrator", "-o", "."]);
    for entry in std::fs::read_dir(repository("tests/fixtures/osp")).unwrap().flatten() {
        sandbox.write(entry.file_name().to_str().unwrap(), std::fs::read(entry.path()).unwrap());
    }
    sandbox
}

#[track_caller]
fn change(sandbox: &Sandbox, old: &str, new: &str) {
    assert!(STRUCTURE.contains(old), "{old}");
    sandbox.write(FILE, STRUCTURE.replace(old, new));
}

#[test]
fn groups_functions_and_initial_values_give_the_closed_form_also_after_export() {
    let sandbox = folder();
    sandbox.ok(&["export", FILE, "-o", "loop.toml"]);
    sandbox.ok(&["export", FILE, "-o", "loop.ssp"]);
    for file in [FILE, "loop.toml", "loop.ssp"] {
        let csv = sandbox.ok(&["run", file, "--stop=3", "-o", "-"]);
        let [times, positions, speeds, totals, scaled] =
            ["time", "position.y", "speed.y", "total.y", "scaled.y"].map(|name| column(&csv, name));
        assert_eq!((times.len(), times[0]), (201, 1.0));
        for (row, time) in times.iter().map(|time| time - 1.0).enumerate() {
            assert_close(positions[row], 2.0 * f64::cos(2.0 * time), 1e-6);
            assert_close(speeds[row], -4.0 * f64::sin(2.0 * time), 1e-6);
            assert_close(totals[row], f64::sin(2.0 * time) + 5.0 * time, 1e-6);
            assert_close(scaled[row], 3.0 * f64::sin(2.0 * time) + time, 1e-6);
        }
    }
}

#[test]
fn a_simulators_step_is_a_whole_number_of_base_steps() {
    let sandbox = folder();
    change(&sandbox, "name=\"total\" source", "name=\"total\" stepSize=\"0.035\" source");
    let outcome = sandbox.run(&["run", FILE, "--stop=1.06", "-o", "-"]);
    assert_mentions(outcome.stderr, &["`total` steps by 0.03 s"]);
    let mut totals = column(&outcome.stdout, "total.y");
    totals.dedup();
    assert_eq!(totals.len(), 3);
    assert_close(totals[1], 7.0 * 0.03, 1e-12);
}

#[test]
fn a_sum_takes_any_number_of_terms_up_to_its_limit() {
    let sandbox = folder();
    let term = |index| {
        format!(
            "<SignalConnection><Variable simulator='five' name='y'/>\
             <Signal function='sum' name='in[{index}]'/></SignalConnection>"
        )
    };
    let terms = String::from_iter((2..1000).map(term)) + "</Connections>";
    let many = STRUCTURE.replace("inputCount=\"2\"", "inputCount=\"1000\"");
    sandbox.write(FILE, many.replace("</Connections>", &terms));
    assert_eq!(column(&sandbox.ok(&["run", FILE, "--stop=1.01", "-o", "-"]), "sum.y")[0], 4997.0);
}

#[test]
fn a_name_in_another_letter_case_is_found_as_on_windows() {
    let sandbox = folder();
    change(&sandbox, "Constant.fmu", "./CONSTANT.FMU");
    sandbox.ok(&["check", FILE]);
}

#[test]
fn mistakes_are_named_with_their_place() {
    let sandbox = folder();
    for (old, new, cause) in [
        ("version=\"0.1\"", "version=\"2\"", "only 0.1"),
        ("Constant.fmu", "Absent.fmu", "Absent.fmu is missing"),
        ("Constant.fmu", "proxyfmu://example.invalid:9090?file=a.fmu", "not a local file"),
        ("variable=\"value\"", "variable=\"valeu\"", "did you mean `value`"),
        ("<Real value=\"5\"/>", "<Real value=\"five\"/>", "five"),
        ("simulator=\"five\"", "simulator=\"fvie\"", "no simulator `fvie`"),
        ("name=\"reverse\"", "name=\"revers\"", "no group `revers`"),
        ("name=\"reverse\"", "name=\"forward\"", "`speed.y` cannot be driven"),
        ("inputCount=\"2\"", "inputCount=\"3\"", "`in[2]` is not connected"),
        ("inputCount=\"2\"", "inputCount=\"1001\"", "from 1 to 1000"),
        ("name=\"in[1]\"", "name=\"in[0]\"", "driven twice"),
        ("function=\"line\"", "function=\"lime\"", "no function `lime`"),
        ("fixedStep", "magic", "no algorithm `magic`"),
        (">0.01<", ">-1<", "-1"),
    ] {
        change(&sandbox, old, new);
        sandbox.fails(&["check", FILE], 2, &["OspSystemStructure.xml:", cause]);
    }
}

//! Archives as tools pack them.

use super::{BINARY, Entry, PLAIN, Specimen, finals, number, wire};
use crate::support::{Sandbox, assert_close, assert_mentions, column};

#[test]
fn empty_folders_are_unpacked() {
    Specimen::that("writes").alone().ok(&["run", "a.fmu"]);
    let lacking = Specimen::that("writes").without("resources/out").alone();
    lacking.fails(&["run", "a.fmu"], 1, &["fmi2DoStep failed"]);
}

#[test]
fn links_are_followed_within_the_archive_and_never_out_of_it() {
    let linked = Specimen::that("")
        .with("build/v1/model.bin", Entry::File(PLAIN.clone()))
        .with("build/v1/model.so", Entry::Link("./model.bin"))
        .with("latest", Entry::Link("build/v1"))
        .with(BINARY, Entry::Link("../../latest/model.so"));
    assert_eq!(finals(&linked.alone(), &["a.fmu"]).1, "");
    for target in ["/etc/passwd", "../../outside", "link", ".", "nothing"] {
        let sandbox = Specimen::that("").with("resources/link", Entry::Link(target)).alone();
        assert_mentions(
            finals(&sandbox, &["a.fmu"]).1,
            &["`resources/link` links to nothing within"],
        );
    }
}

#[test]
fn a_library_beside_the_binary_is_found_without_a_run_path() {
    for flags in ["", "-Wl,-rpath,."] {
        let sandbox = Specimen::that("").with_companion(5, flags).alone();
        let (values, said) = finals(&sandbox, &["a.fmu"]);
        assert_eq!(number(&values, "y"), 10.0);
        assert_mentions(said, &["does not find the libraries beside it"]);
        assert_eq!(number(&finals(&sandbox, &["a.fmu", "--isolate"]).0, "y"), 10.0);
    }
}

#[test]
fn a_binary_under_another_name_is_taken_if_only_one_can_be_meant() {
    let file = || Entry::File(PLAIN.clone());
    let renamed = Specimen::that("").without(BINARY).with("binaries/linux64/my-model.so", file());
    assert_mentions(finals(&renamed.alone(), &["a.fmu"]).1, &["my-model.so is taken for it"]);
    let doubtful = renamed.with("binaries/linux64/other.so", file());
    doubtful.alone().fails(&["run", "a.fmu"], 2, &["my-model.so", "other.so"]);
    doubtful.with("binaries/linux64/a.so", file()).alone().fails(
        &["run", "a.fmu"],
        0,
        &["a.so is taken"],
    );
}

#[test]
fn info_shows_a_system_that_cannot_run_here() {
    let windows =
        Specimen::that("").without(BINARY).with("binaries/win64/quirky.dll", Entry::File(vec![0]));
    let sandbox = windows.alone();
    wire(&sandbox, &["a.fmu = 'a.fmu'", "b = { fmu = 'a.fmu', inputs.u = 'a.y' }"]);
    sandbox.ok(&["export", "loop.toml", "-o", "loop.ssp"]);
    for file in ["loop.toml", "loop.ssp"] {
        let outcome = sandbox.run(&["info", file]);
        assert_mentions(outcome.stdout, &["b.u  <-  a.y"]);
        assert_mentions(outcome.stderr, &["only for win64"]);
        sandbox.fails(&["check", file], 2, &["only for win64"]);
    }
}

#[test]
fn an_fmu_without_outputs_records_its_states_or_its_locals() {
    let header = |specimen: &Specimen| {
        specimen.alone().ok(&["run", "a.fmu", "-o", "-"]).lines().next().unwrap().to_owned()
    };
    let with_states = Specimen::that("").saying("causality=\"output\"", "");
    assert_eq!(header(&with_states), "time,y");
    let stateless = with_states.saying("derivative=\"2\"", "").saying("<Unknown index=\"5\"/>", "");
    assert_eq!(header(&stateless), "time,y,der(y),mode");
}

#[test]
fn exports_that_share_their_binary_keep_their_own_start_values_and_equations() {
    for version in ["2", "3"] {
        let sandbox = Sandbox::new();
        let decay = "model Decay\n  output Real y(start = 1, fixed = true);\nequation\n  der(y) = -y;\nend Decay;\n";
        sandbox.write("decay.mo", decay);
        let exports: [&[&str]; 4] = [
            &["FirstOrder", "--set=time_constant=2"],
            &["FirstOrder"],
            &["FirstOrder", "--set=time_constant=4"],
            &["decay.mo"],
        ];
        let mut system = String::from("experiment = { stop = 1, step = 0.5 }\n");
        for (index, export) in exports.into_iter().enumerate() {
            let file = format!("{index}.fmu");
            sandbox.ok(&[&["export", "--fmi", version, "-o", &file], export].concat());
            system += &format!("[components.c{index}]\nfmu = '{file}'\n");
            system += if index < 3 { "inputs.u = 1\n" } else { "" };
        }
        sandbox.write("all.toml", system);
        let results = sandbox.ok(&["run", "all.toml", "-o", "-"]);
        let [slow, usual, slowest] = [2.0, 1.0, 4.0].map(|lag: f64| 1.0 - f64::exp(-1.0 / lag));
        for (index, exact) in [slow, usual, slowest, f64::exp(-1.0)].into_iter().enumerate() {
            let found = column(&results, &format!("c{index}.y"))[2];
            assert_close(found, exact, 1e-7);
        }
    }
}

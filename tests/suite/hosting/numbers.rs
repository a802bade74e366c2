//! Quirks that would give wrong numbers with status 0.

use super::{BINARY, Entry, Specimen, TWO_OF_A, build, finals, number, wire};
use crate::support::{ALGORITHMS, PROGRAM, assert_close, assert_mentions, column};

const BESIDE_IT: &str = "-Wl,-rpath,'$ORIGIN'";

#[test]
fn each_fmu_gets_its_own_library_of_a_name() {
    let sandbox = Specimen::that("").with_companion(2, BESIDE_IT).alone();
    Specimen::that("").with_companion(3, BESIDE_IT).save(&sandbox, "b.fmu");
    wire(&sandbox, &["a.fmu = 'a.fmu'", "b.fmu = 'b.fmu'", "c.fmu = 'a.fmu'"]);
    let (values, said) = finals(&sandbox, &["loop.toml"]);
    assert_eq!(["a.y", "b.y", "c.y"].map(|name| number(&values, name)), [4.0, 6.0, 4.0]);
    assert_eq!(
        said,
        "note: `b` runs in a process of its own, since another FMU or run has loaded its own libgain.so\n"
    );
}

#[test]
fn a_once_per_process_fmu_shares_nothing_with_other_instances_or_cases() {
    let sandbox = Specimen::that("")
        .with(BINARY, Entry::File(build("c++ -shared -fPIC -pthread -xc++ \"$0\" -o out")))
        .saying("<CoSimulation", "<CoSimulation canBeInstantiatedOnlyOncePerProcess='true'")
        .alone();
    wire(&sandbox, &TWO_OF_A);
    let (values, said) = finals(&sandbox, &["loop.toml"]);
    assert_eq!([number(&values, "a.y"), number(&values, "b.y")], [2.0, 200.0]);
    assert_mentions(said, &["`b` runs in a process of its own", "only once per process"]);
    assert_eq!(finals(&sandbox, &["a.fmu"]).1, "", "alone it needs no worker");
    sandbox.ok(&["run", "a.fmu", "--verify"]);

    sandbox.ok(&["sweep", "a.fmu", "--vary=u=1,1,1", "--metric=y", "-j1", "-o", "cases"]);
    assert_eq!(column(&sandbox.read("cases/results.csv"), "y"), [2.0; 3]);
    let tuned =
        sandbox.ok(&["tune", "a.fmu", "--vary=u=2..3", "--metric=y", "--runs=20", "--json"]);
    let tuned: serde_json::Value = serde_json::from_str(&tuned).unwrap();
    assert_eq!([number(&tuned, "before"), number(&tuned, "best")], [2.0, 4.0]);
}

#[test]
fn statics_and_libraries_carry_nothing_from_one_fmu_or_case_to_the_next() {
    let counting = "echo 'double gain(void) { static double calls; return ++calls; }' | cc -shared -fPIC -xc - -o out";
    let with_library = Specimen::that("")
        .with_companion(1, BESIDE_IT)
        .with("binaries/linux64/libgain.so", Entry::File(build(counting)));
    let with_statics = Specimen::that("")
        .with(BINARY, Entry::File(build("c++ -shared -fPIC -pthread -xc++ \"$0\" -o out")));
    for (specimen, expected) in [(with_library, 3.0), (with_statics, 2.0)] {
        let sandbox = specimen.alone();
        specimen.save(&sandbox, "b.fmu");
        wire(&sandbox, &["a.fmu = 'a.fmu'", "b.fmu = 'b.fmu'"]);
        let values = finals(&sandbox, &["loop.toml"]).0;
        assert_eq!([number(&values, "a.y"), number(&values, "b.y")], [expected; 2]);
        sandbox.ok(&["sweep", "a.fmu", "--vary=u=1,1,1", "--metric=y", "-j1", "-o", "cases"]);
        assert_eq!(column(&sandbox.read("cases/results.csv"), "y"), [expected; 3]);
    }
}

#[test]
fn time_in_another_unit_is_converted_under_either_interface() {
    for (unit, seconds) in [("h", 3600.0), ("ms", 1e-3), ("d", 86400.0)] {
        let specimen = || Specimen::that("").saying("unit=\"s\"", &format!("unit='{unit}'"));
        let csv = specimen().alone().ok(&["run", "a.fmu", "-o", "-"]);
        assert_eq!(column(&csv, "time"), [0.0, seconds, 2.0 * seconds]);
        assert_close(column(&csv, "y")[2], 2.0, 1e-12);
        let [stop, step] =
            [("stop", 0.7), ("step", 0.1)].map(|(flag, own)| format!("--{flag}={own} {unit}"));
        assert_close(
            number(&finals(&specimen().alone(), &["a.fmu", &stop, &step]).0, "y"),
            0.7,
            1e-12,
        );

        let lag = specimen().saying("<CoSimulation", "<ModelExchange").alone();
        let y = number(&finals(&lag, &["a.fmu", "--set=p=0.7"]).0, "y");
        assert_close(y, (1.0 - f64::exp(-0.7)) * f64::exp(-1.3), 1e-6);
    }
}

#[test]
fn an_output_that_comes_only_on_leaving_initialisation_is_passed_on() {
    let sandbox = Specimen::that("starts-late").alone();
    wire(
        &sandbox,
        &[
            "pid = { model = 'Pid', parameters = { sample_time = 0.5, integral_time = 1, derivative_time = 1 }, inputs = { setpoint = 620, measurement = 'second.y' } }",
            "sensor = { model = 'Sensor', parameters.time_constant = 10, inputs.u = 'second.y' }",
            "second = { fmu = 'a.fmu', parameters.p = 20, inputs.u = 'twice.y' }",
            "twice = { model = 'Gain', parameters.gain = 2, inputs.u = 'first.y' }",
            "first = { fmu = 'a.fmu', parameters.p = 299 }",
        ],
    );
    for algorithm in ["auto", "gauss-seidel", "jacobi"] {
        let outcome = sandbox.run(&[
            "run",
            "loop.toml",
            "--step=0.5",
            "--stop=1",
            "--algorithm",
            algorithm,
            "-o",
            "-",
        ]);
        assert_eq!(column(&outcome.stdout, "pid.y"), [0.0; 3]);
        assert_eq!(column(&outcome.stdout, "sensor.y"), [620.0; 3]);
        assert!(!outcome.stderr.contains("warning"), "{}", outcome.stderr);
    }

    let unknowns = "<InitialUnknowns><Unknown index='2'/></InitialUnknowns></ModelStructure>";
    let sandbox = Specimen::that("starts-late").saying("</ModelStructure>", unknowns).alone();
    wire(
        &sandbox,
        &[
            "a = { fmu = 'a.fmu', parameters.p = 1, inputs.u = 'b.y' }",
            "b = { fmu = 'a.fmu', inputs.u = 'a.y' }",
        ],
    );
    assert_mentions(
        finals(&sandbox, &["loop.toml"]).1,
        &["changed on leaving initialisation, after"],
    );
}

#[test]
fn the_stop_time_is_exact_wherever_the_steps_allow() {
    let sandbox = Specimen::that("wants-whole-days").alone();
    for algorithm in ALGORITHMS.map(|it| it.to_string()).iter().filter(|it| *it != "iterative") {
        sandbox.ok(&["run", "a.fmu", "--stop=1 d", "--step=900", "--algorithm", algorithm]);
    }
    let sandbox = Specimen::that("").alone();
    for (stop, step) in [("0.3", "0.1"), ("0.7", "0.1"), ("1", "0.3"), ("4.35", "0.05")] {
        sandbox.ok(&["run", "a.fmu", "--stop", stop, "--step", step]);
    }
}

#[test]
fn without_python_an_fmu_that_needs_it_says_so() {
    let call = "echo 'extern int Py_Version; int version(void) { return Py_Version; }' > python.c";
    let binary = build(&format!("{call}; cc -shared -fPIC \"$0\" python.c -o out"));
    let sandbox = Specimen::that("").with(BINARY, Entry::File(binary)).alone();
    let output = sandbox.command(PROGRAM, &["run", "a.fmu"]).env("PATH", "").output().unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert_mentions(String::from_utf8_lossy(&output.stderr), &["no `python3` on the PATH"]);
}

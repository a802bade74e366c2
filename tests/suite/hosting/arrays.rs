//! FMI 3's types, arrays, structural parameters and aliases.

use serde_json::{Value as Json, json};

use super::{Specimen, finals, number, wire, wire_until};
use crate::support::{ALGORITHMS, Sandbox, assert_close, assert_mentions, column};

/// What share of its final value a lag of 1 s has reached after 1 s.
const RISE: f64 = 0.6321205588285577;

fn lags() -> Sandbox {
    Specimen::fmi3("lags").alone()
}

#[test]
fn every_type_passes_a_wire_exactly_at_its_extremes() {
    let sandbox = Specimen::fmi3("echo").alone();
    let values = [
        ("int8", "-128"),
        ("uint8", "255"),
        ("int16", "-32768"),
        ("uint16", "65535"),
        ("int32", "-2147483648"),
        ("uint32", "4294967295"),
        ("int64", "-9223372036854775807"),
        ("uint64", "18446744073709551615"),
        ("enumeration", "-1"),
        ("string", "été"),
        ("binary", "00ff10"),
    ];
    let names = values.iter().map(|it| it.0).chain(["float32", "boolean"]);
    let wires = Vec::from_iter(names.map(|name| format!("{name}_in = 'a.{name}'"))).join(", ");
    wire_until(
        &sandbox,
        1,
        &["a.fmu = 'a.fmu'", &format!("b = {{ fmu = 'a.fmu', inputs = {{ {wires} }} }}")],
    );
    let given = values.iter().copied().chain([("float32", "0.1"), ("boolean", "true")]);
    let settings = Vec::from_iter(given.map(|(name, value)| format!("--set=a.{name}_in={value}")));
    for flag in ["--algorithm=auto", "--algorithm=jacobi", "--isolate"] {
        let mut arguments = vec!["run", "loop.toml", flag, "-o", "-"];
        arguments.extend(settings.iter().map(String::as_str));
        let csv = sandbox.ok(&arguments);
        let row = |line: Option<&str>| Vec::from_iter(line.unwrap().split(',').map(String::from));
        let (header, last) = (row(csv.lines().next()), row(csv.lines().last()));
        for (name, value) in values {
            let at = header.iter().position(|it| *it == format!("b.{name}")).unwrap();
            assert_eq!(last[at], value, "{name}");
        }
        assert_eq!(column(&csv, "b.float32"), [f64::from(0.1_f32); 3]);
        assert_eq!(column(&csv, "b.boolean"), [1.0; 3]);
    }
    sandbox.ok(&[
        "sweep",
        "a.fmu",
        "--vary=uint64_in=18446744073709551615",
        "--metric=uint64",
        "-o",
        "cases",
    ]);
    assert_mentions(sandbox.read("cases/results.csv"), &["18446744073709551615"]);
    assert_mentions(sandbox.ok(&["run", "a.fmu", "--set=int32_in=123456789"]), &["123456789"]);
}

#[test]
fn a_number_never_wraps_around_in_a_narrow_type() {
    let sandbox = Specimen::fmi3("echo").alone();
    for setting in ["int8_in=128", "uint16_in=-1", "float32_in=1e39", "binary_in=xyz"] {
        let name = setting.split('=').next().unwrap();
        sandbox.fails(&["run", "a.fmu", "--set", setting], 2, &[name]);
    }
    wire(&sandbox, &["a.fmu = 'a.fmu'", "b = { fmu = 'a.fmu', inputs.int8_in = 'a.int32' }"]);
    sandbox.fails(&["run", "loop.toml", "--set=a.int32_in=300"], 1, &["int8_in", "300"]);
}

#[test]
fn a_matrix_goes_row_by_row_through_both_interfaces() {
    let sandbox = lags();
    for interface in ["co-simulation", "model-exchange"] {
        wire(&sandbox, &[&format!("a = {{ fmu = 'a.fmu', interface = '{interface}' }}")]);
        let (values, _) = finals(&sandbox, &["loop.toml", "--set=a.u=[10,1]", "--set=a.B[2,1]=-3"]);
        for (name, gain) in [("x[1]", 12.0), ("x[2]", -26.0), ("y", -14.0), ("total", -14.0)] {
            assert_close(number(&values, &format!("a.{name}")), gain * RISE, 1e-6);
        }
        assert_eq!([&values["a.through[1]"], &values["a.through[2]"]], [1.0, 10.0]);
    }
}

#[test]
fn arrays_are_wired_whole_or_by_element_beside_fmi_2() {
    let sandbox = lags();
    wire_until(
        &sandbox,
        1,
        &[
            "one = { model = 'Constant', parameters.value = 5.0 }",
            "a = { fmu = 'a.fmu', inputs = { 'u[1]' = 'one.y', 'u[2]' = 2.0 } }",
            "b = { fmu = 'a.fmu', inputs.u = 'a.through' }",
            "last = { model = 'Gain', inputs.u = 'b.x[2]' }",
        ],
    );
    for algorithm in ALGORITHMS {
        let (values, _) = finals(&sandbox, &["loop.toml", &format!("--algorithm={algorithm}")]);
        assert_close(number(&values, "b.x[1]"), (2.0 + 2.0 * 5.0) * RISE, 1e-12);
        assert_close(number(&values, "b.x[2]"), (3.0 * 2.0 + 4.0 * 5.0) * RISE, 1e-12);
    }
    assert_close(number(&finals(&sandbox, &["loop.toml"]).0, "last.y"), 26.0 * RISE, 1e-12);
}

#[test]
fn a_structural_parameter_sizes_arrays_whatever_the_order_of_the_values() {
    let sandbox = lags();
    let matrix = "B = [[1, 0], [0, 1], [2, 3]]";
    for parameters in [format!("n = 3, {matrix}"), format!("{matrix}, n = 3")] {
        for interface in ["co-simulation", "model-exchange"] {
            let keys = format!("interface = '{interface}', parameters = {{ {parameters} }}");
            wire(&sandbox, &[&format!("a = {{ fmu = 'a.fmu', {keys}, inputs.u = [1, 10] }}")]);
            sandbox.ok(&["export", "loop.toml", "-o", "again.toml"]);
            sandbox.ok(&["export", "loop.toml", "-o", "loop.ssp"]);
            for file in ["loop.toml", "again.toml", "loop.ssp"] {
                let (values, _) = finals(&sandbox, &[file]);
                assert_close(number(&values, "a.x[3]"), 32.0 * RISE, 1e-6);
                assert_close(number(&values, "a.y"), 43.0 * RISE, 1e-6);
            }
        }
    }
    assert_mentions(finals(&sandbox, &["a.fmu", "--set=n=3"]).1, &["`B`", "3 by 2 elements"]);
    assert_eq!(finals(&sandbox, &["a.fmu", "--set=n=0"]).0["y"], 0.0);
}

#[test]
fn what_does_not_fit_an_array_is_refused() {
    let sandbox = lags();
    for (setting, cause) in [
        ("B=[1,2,3]", "2 by 2 elements"),
        ("B=[[1,2,3],[4]]", "2 by 2 elements"),
        ("u[3]=1", "no variable `u[3]`"),
        ("n=9", "8"),
        ("n=-1", "`n`"),
    ] {
        sandbox.fails(&["run", "a.fmu", "--set", setting], 2, &[cause]);
    }
    let longer = "a = { fmu = 'a.fmu', parameters.n = 3 }";
    wire(&sandbox, &[longer, "b = { fmu = 'a.fmu', inputs.u = 'a.x' }"]);
    sandbox.fails(&["check", "loop.toml"], 2, &["has 3 elements, but the input has 2"]);
    let huge = Specimen::fmi3("lags")
        .saying("<Dimension start=\"2\"/></", "<Dimension start=\"99999999999\"/></");
    huge.alone().fails(&["info", "a.fmu"], 2, &["a.fmu", "`u`", "more than 1000000"]);
}

#[test]
fn saved_states_let_iterative_close_a_loop_of_arrays() {
    let sandbox = lags();
    // With the lag's own decay, x'' + 2x' + 2x = 0.
    let rotation = "parameters = { B = [[0, 1], [-1, 0]], x = [1, 0] }, inputs.u = 'a.x'";
    wire(&sandbox, &[&format!("a = {{ fmu = 'a.fmu', feedthrough = [], {rotation} }}")]);
    let error = |step| {
        let (values, _) = finals(&sandbox, &["loop.toml", "--algorithm=iterative", "--step", step]);
        (number(&values, "a.x[1]") - (1.0 - RISE) * 1_f64.cos()).abs()
    };
    assert!(error("0.01") < 1e-5);
    assert_close(error("0.02") / error("0.01"), 4.0, 0.1);
}

#[test]
fn info_shows_an_array_in_one_row() {
    let listing = lags().ok(&["info", "a.fmu"]);
    assert_mentions(&listing, &["3.0", "B[1..2,1..2]", "[1, 2, 3, 4]", "u[1..2]"]);
    assert!(!listing.contains("B[1,2]"));
}

#[test]
fn the_design_tools_take_arrays() {
    let sandbox = lags();
    let answer = |arguments: &[&str]| -> Json {
        serde_json::from_str(&sandbox.ok(&[arguments, &["--json"]].concat())).unwrap()
    };
    let linear = answer(&["linearize", "a.fmu", "--from=u", "--to=x"]);
    let rounded = |matrix: &Json| {
        let rows: Vec<Vec<f64>> = serde_json::from_value(matrix.clone()).unwrap();
        json!(Vec::from_iter(rows.concat().iter().map(|it| (it * 1e6).round() / 1e6)))
    };
    assert_eq!(rounded(&linear["a"]), json!([-1.0, 0.0, 0.0, -1.0]));
    assert_eq!(rounded(&linear["b"]), json!([1.0, 2.0, 3.0, 4.0]));

    let trim = answer(&["trim", "a.fmu", "--free=u", "--want=x[1]=5", "--want=x[2]=11"]);
    assert_close(number(&trim["values"], "u[1]"), 1.0, 1e-8);
    assert_close(number(&trim["values"], "u[2]"), 2.0, 1e-8);
    sandbox.fails(&["trim", "a.fmu", "--free=u", "--want=B=1"], 2, &["as in `B[1,1]`"]);

    let cases = ["--vary=n=1,2,5", "--set=B=1", "--set=u=[1,2]", "--metric=y", "-o", "cases"];
    sandbox.ok(&[&["sweep", "a.fmu"], &cases[..]].concat());
    for (y, n) in column(&sandbox.read("cases/results.csv"), "y").into_iter().zip([1.0, 2.0, 5.0]) {
        assert_close(y, 3.0 * n * RISE, 1e-12);
    }
}

#[test]
fn ssp_2_gives_arrays_and_connects_their_elements() {
    let sandbox = Sandbox::new();
    Specimen::fmi3("lags").save(&sandbox, "lags.fmu");
    sandbox.write("loop.ssd", include_str!("../../fixtures/fmi3/arrays.ssd"));
    let (values, _) = finals(&sandbox, &["loop.ssd"]);
    assert_close(number(&values, "first.x[3]"), (5.0 * 1.0 + 6.0 * 10.0) * RISE, 1e-12);
    assert_eq!([&values["whole.through[1]"], &values["whole.through[2]"]], [1.0, 10.0]);
    assert_eq!([&values["part.through[1]"], &values["part.through[2]"]], [10.0, 0.0]);
}

#[test]
fn check_finds_the_flaws_of_an_fmi_3_description() {
    let sound = Specimen::fmi3("lags");
    assert_eq!(sound.alone().run(&["check", "a.fmu"]).stderr, "");
    let flawed = sound.saying("<Output valueReference=\"7\" dependencies=\"3\"/>", "");
    flawed.alone().fails(&["check", "a.fmu"], 0, &["`Outputs` leaves out", "`through[1]`"]);
    for (old, new, cause) in [
        ("start=\"1 2 3 4\"", "start=\"1 2 3\"", "3 start values for 4 elements"),
        (
            "<Dimension valueReference=\"1\"/>",
            "<Dimension valueReference=\"0\"/>",
            "no whole number",
        ),
        ("name=\"y\" valueReference=\"6\"", "name=\"y\" valueReference=\"4\"", "value reference"),
    ] {
        let sandbox = Specimen::fmi3("lags").saying(old, new).alone();
        sandbox.fails(&["check", "a.fmu"], 2, &["a.fmu", cause]);
    }
}

#[test]
fn a_float32_output_is_trimmed_and_keeps_its_slopes() {
    let single = Specimen::fmi3("lags").saying("<Float64 name=\"y\"", "<Float32 name=\"y\"");
    let sandbox = single.saying("\"total\"/></Float64>", "\"total\"/></Float32>").alone();
    let trim = sandbox.ok(&["trim", "a.fmu", "--free=u[1]", "--want=y=0.7", "--json"]);
    let trim: Json = serde_json::from_str(&trim).unwrap();
    assert_close(number(&trim["values"], "u[1]"), 0.7 / 4.0, 1e-6);
    let outcome =
        sandbox.run(&["linearize", "a.fmu", "--from=u", "--to=y", "--set=x=[300,0]", "--json"]);
    assert_mentions(outcome.stderr, &["`y` is a Float32"]);
    let linear: Json = serde_json::from_str(&outcome.stdout).unwrap();
    (0..2).for_each(|state| assert_close(linear["c"][0][state].as_f64().unwrap(), 1.0, 2e-3));
}

#[test]
fn a_gain_does_not_hide_that_a_step_is_too_long() {
    let sandbox = lags();
    let source = "a = { fmu = 'a.fmu', inputs.u = [1, 0] }";
    let gain = "gain = { model = 'Gain', inputs.u = 'a.x[1]' }";
    wire_until(&sandbox, 2, &[source, gain, "b = { model = 'Integrator', inputs.u = 'gain.y' }"]);
    assert_mentions(finals(&sandbox, &["loop.toml", "--step=0.5"]).1, &["too long", "`b.u`"]);
    let (values, said) =
        finals(&sandbox, &["loop.toml", "--step=0.01", "--record=*.x", "--record=b.y"]);
    assert_close(number(&values, "b.y"), 2.0 - number(&values, "a.x[1]"), 0.005);
    assert_eq!(said, "");

    let pid = "b = { model = 'Pid', parameters.sample_time = 0.25, inputs.measurement = 'gain.y' }";
    wire_until(&sandbox, 2, &[source, gain, pid]);
    assert_mentions(finals(&sandbox, &["loop.toml", "--step=1"]).1, &["gets new inputs every 1 s"]);
}

#[test]
fn a_discrete_input_of_equations_warns_of_rows_that_are_too_far_apart() {
    let discrete = Specimen::fmi3("lags")
        .saying("causality=\"input\"", "causality=\"input\" variability=\"discrete\"");
    let sandbox = discrete.alone();
    let lags = "a = { fmu = 'a.fmu', interface = 'model-exchange', inputs.'u[1]' = 'ramp.y' }";
    wire_until(&sandbox, 2, &[lags, "ramp = { model = 'Integrator', inputs.u = 1 }"]);
    assert_mentions(finals(&sandbox, &["loop.toml", "--step=0.25"]).1, &["too long", "`a.u[1]`"]);
    assert_eq!(finals(&sandbox, &["loop.toml", "--step=0.01"]).1, "");
}

//! Units, types and SSP files as other tools write them.

use std::f64::consts::PI;

use super::{Specimen, finals, number, wire};
use crate::support::{ALGORITHMS, Sandbox, assert_close, assert_mentions};

/// All its Reals are in this unit, with this definition.
fn in_unit(name: &str, base: &str) -> Specimen {
    let definition = format!("<UnitDefinitions><Unit name='{name}'><BaseUnit {base}/></Unit>");
    Specimen::that("")
        .saying("<UnitDefinitions>", &definition)
        .saying("<Real start", &format!("<Real unit='{name}' start"))
        .saying("<Real/>", &format!("<Real unit='{name}'/>"))
}

#[test]
fn a_definition_that_contradicts_a_known_unit_is_corrected_with_one_warning() {
    for (name, base, given, expected, warnings) in [
        ("degC", "K='1'", "300 K", 26.85, 1),
        ("rad/s", "s='-1'", "3000 rpm", 100.0 * PI, 1),
        ("rev/min", "s='-1' factor='0.10471975511965977'", "3000 rpm", 3000.0, 1),
        ("kW", "", "500 W", 0.5, 1),
        ("bar", "kg='1' m='-1' s='-2' factor='1e-5'", "2e5 Pa", 2.0, 1),
        ("deg", "rad='1' factor='0.017453'", "0.017453 rad", 1.0, 0),
        ("F", "K='1' factor='0.5555555555555556' offset='255.3722222222222'", "100 degC", 212.0, 0),
    ] {
        let (values, said) = finals(
            &in_unit(name, base).alone(),
            &["a.fmu", "--record=p", &format!("--set=p={given}")],
        );
        assert_close(number(&values, "p"), expected, 1e-9);
        assert_eq!(said.matches("defines wrongly").count(), warnings, "{name}");
    }
    in_unit("rad/s", "s='-1'").alone().fails(
        &["run", "a.fmu", "--set=p=50 Hz"],
        2,
        &["Hz does not convert"],
    );
}

#[test]
fn wires_convert_by_the_corrected_units() {
    let sandbox = in_unit("degC", "K='1'").alone();
    in_unit("rad/s", "s='-1'").save(&sandbox, "shaft.fmu");
    in_unit("rad/s", "s='-1' rad='1'").save(&sandbox, "motor.fmu");
    wire(
        &sandbox,
        &[
            "house = { model = 'HouseHeating', inputs.outdoor_temperature = 'room.y' }",
            "room = { fmu = 'a.fmu', inputs.u = 'house.room_temperature' }",
            "motor.fmu = 'motor.fmu'",
            "shaft = { fmu = 'shaft.fmu', inputs.u = 'motor.y' }",
        ],
    );
    let values = finals(&sandbox, &["loop.toml", "--stop=0", "--record=*.u", "--record=house.*"]).0;
    assert_close(number(&values, "room.u"), 18.0, 1e-9);
    assert_close(number(&values, "house.outdoor_temperature"), 273.15, 1e-9);
}

#[test]
fn enumerations_connect_by_the_names_of_their_items() {
    let sandbox = Specimen::that("").alone();
    let swapped = "<Item name='cool' value='1'/><Item name='off' value='7'/>";
    Specimen::that("").saying("<Item name=\"off\" value=\"1\"/>", swapped).save(&sandbox, "b.fmu");
    let system = |wire_to_b: &str| {
        let b = format!("b = {{ fmu = 'b.fmu', inputs.wanted = {wire_to_b} }}");
        wire(&sandbox, &["a.fmu = 'a.fmu'", &b]);
        sandbox.run(&["export", "loop.toml", "-o", "loop.ssp"]).stderr
    };
    let mode =
        |file, algorithm| number(&finals(&sandbox, &[file, "--algorithm", algorithm]).0, "b.mode");
    assert_mentions(system("'a.mode'"), &["only fmuloop will match the items"]);
    assert_eq!(
        [mode("loop.toml", "auto"), mode("loop.toml", "jacobi"), mode("loop.ssp", "auto")],
        [7.0; 3]
    );
    system("{ from = 'a.mode', convert_units = false }");
    assert_eq!([mode("loop.toml", "auto"), mode("loop.ssp", "auto")], [1.0; 2]);
    sandbox.fails(
        &["check", "loop.toml", "--set=a.wanted=b.mode"],
        2,
        &["can be `cool`", "no item"],
    );
}

#[test]
fn a_boolean_or_an_integer_drives_a_real() {
    let sandbox = Sandbox::new();
    wire(
        &sandbox,
        &[
            "clock = { model = 'Integrator', inputs.u = 1 }",
            "early = { model = 'Compare', parameters.relation = 'below', inputs = { u = 'clock.y', threshold = 0.625 } }",
            "tank = { model = 'Integrator', inputs.u = { from = 'early.y', factor = 2, offset = 1 } }",
        ],
    );
    for algorithm in ALGORITHMS.map(|it| it.to_string()) {
        let values = finals(
            &sandbox,
            &[
                "loop.toml",
                "--stop=1",
                "--step=0.001",
                "--max-step=0.002",
                "--algorithm",
                &algorithm,
            ],
        )
        .0;
        assert_close(
            number(&values, "tank.y"),
            2.25,
            if algorithm == "auto" { 1e-7 } else { 5e-3 },
        );
    }
    let sandbox = crate::foreign::with_strict_fmu();
    wire(
        &sandbox,
        &[
            "a = { fmu = 'strict.fmu', inputs.integer_in = -3 }",
            "b = { model = 'Gain', inputs.u = 'a.integer_out' }",
        ],
    );
    assert_eq!(number(&finals(&sandbox, &["loop.toml", "--stop=1", "--step=1"]).0, "b.y"), -3.0);
}

#[test]
fn parameter_files_may_have_empty_sources_and_undefined_units() {
    let sandbox = in_unit("s", "s='1'").alone();
    for (unit, expected, warnings) in [("[ms]", 0.003, 0), ("[s]", 3.0, 0), ("secs", 3.0, 1)] {
        sandbox.write(
            "loop.ssd",
            format!(
                "<SystemStructureDescription version='1.0' name='s'><System name='s'>
              <ParameterBindings><ParameterBinding>
                <ParameterValues><ParameterSet version='1.0' name='v'><Parameters>
                  <Parameter name='k'><Real value='3' unit='{unit}'/></Parameter>
                </Parameters></ParameterSet></ParameterValues>
                <ParameterMapping><ParameterMapping version='1.0'>
                  <MappingEntry source='' target='a.u'/><MappingEntry source='k' target='a.p'/>
                </ParameterMapping></ParameterMapping>
              </ParameterBinding></ParameterBindings>
              <Elements><Component name='a' source='a.fmu'/></Elements>
            </System></SystemStructureDescription>"
            ),
        );
        let (values, said) = finals(&sandbox, &["loop.ssd", "--record=a.p"]);
        assert_eq!(
            (number(&values, "a.p"), said.matches("is not defined").count()),
            (expected, warnings)
        );
    }
}

#[test]
fn an_export_warns_of_all_that_only_fmuloop_will_read() {
    let sandbox = Sandbox::new();
    let export = |experiment: &str, component: &str| {
        sandbox.write("loop.toml", format!("[experiment]\nstep = 1\n{experiment}\n[components.lag]\nmodel = 'FirstOrder'\n{component}"));
        sandbox.run(&["export", "loop.toml", "-o", "loop.ssp"]).stderr
    };
    assert_eq!(export("stop = 5", "inputs.u = 2"), "");
    let said = export("changes = [{ time = 1, set.lag.u = 2 }]\nalgorithm = 'jacobi'", "step = 2");
    assert_mentions(said, &["only fmuloop", "`changes`", "`algorithm`", "`lag.step`"]);
}

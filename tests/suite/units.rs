//! Units that general blocks get from their wires, and currencies.

use serde_json::Value;

use crate::support::{Sandbox, assert_close, assert_mentions};

/// A component that passes its input on, and counts in `unit`.
fn echo(name: &str, unit: &str, source: &str) -> String {
    format!(
        "[components.{name}]\ninputs.u = {source}\nequations = 'model Echo \
         input Real u(unit = \"{unit}\"); output Real y(unit = \"{unit}\"); \
         equation y = u; end Echo;'\n"
    )
}

fn block(name: &str, model: &str, keys: &str) -> String {
    format!("[components.{name}]\nmodel = '{model}'\n{keys}\n")
}

fn run(parts: &[String]) -> Value {
    let sandbox = Sandbox::new();
    sandbox.write("a.toml", format!("[experiment]\nstop = 10\n{}", parts.concat()));
    let answer: Value = serde_json::from_str(&sandbox.ok(&["run", "a.toml", "--json"])).unwrap();
    for file in ["b.toml", "b.ssp"] {
        sandbox.ok(&["export", "a.toml", "-o", file]);
        let again: Value = serde_json::from_str(&sandbox.ok(&["run", file, "--json"])).unwrap();
        assert_eq!(
            (&again["final"], &again["units"]),
            (&answer["final"], &answer["units"]),
            "{file}"
        );
    }
    answer
}

#[track_caller]
fn assert_final(answer: &Value, name: &str, expected: f64) {
    assert_close(answer["final"][name].as_f64().unwrap(), expected, 1e-9 * expected.abs());
}

#[test]
fn a_quantity_means_the_same_through_any_chain_of_blocks_into_any_unit() {
    let chains: [&[&str]; 3] = [&[], &["Gain"], &["Saturation", "Gain"]];
    for (written, unit, expected) in [
        ("21 degC", "degC", 21.0),
        ("21 degC", "K", 294.15),
        ("68 degF", "degC", 20.0),
        ("100 %", "%", 100.0),
        ("40 %", "1", 0.4),
        ("-1.5 bar", "kPa", -150.0),
        ("3 l/s", "m3/h", 10.8),
    ] {
        for chain in chains {
            let mut parts =
                vec![block("b0", "Constant", &format!("parameters.value = '{written}'"))];
            for (index, model) in chain.iter().enumerate() {
                let limits = "parameters = { lower_limit = -1e9, upper_limit = 1e9 }";
                let limits = if *model == "Saturation" { limits } else { "" };
                let keys = format!("inputs.u = 'b{index}.y'\n{limits}");
                parts.push(block(&format!("b{}", index + 1), model, &keys));
            }
            parts.push(echo("end", unit, &format!("'b{}.y'", chain.len())));
            let answer = run(&parts);
            assert_final(&answer, "end.y", expected);
            assert_eq!(answer["units"]["b0.y"], unit);
            assert_eq!(answer["warnings"], serde_json::json!([]));
        }
    }
}

#[test]
fn a_controllers_setpoint_limits_and_gain_are_in_the_units_of_its_wires() {
    let heater = |keys: &str| {
        let inputs = "inputs = { setpoint = '77 degF', measurement = 'sensor.y' }";
        let keys = format!("{inputs}\nparameters = {{ integral_time = 0, {keys} }}");
        run(&[
            echo("sensor", "degC", "20"),
            block("pid", "Pid", &keys),
            echo("heater", "%", "'pid.y'"),
        ])
    };
    assert_final(&heater("gain = 4"), "heater.y", 20.0);
    assert_final(&heater("gain = '0.06 1/K'"), "heater.y", 30.0);
    assert_final(&heater("gain = 400, upper_limit = '80 %'"), "heater.y", 80.0);
}

#[test]
fn a_block_between_two_units_works_in_the_first_and_converts_to_the_second() {
    let keys =
        "inputs.u = 'sensor.y'\nparameters = { lower_limit = '0 degC', upper_limit = '30 degC' }";
    let answer = run(&[
        echo("sensor", "degC", "35"),
        block("cap", "Saturation", keys),
        echo("end", "K", "'cap.y'"),
    ]);
    assert_final(&answer, "cap.y", 30.0);
    assert_final(&answer, "end.y", 303.15);
}

#[test]
fn an_undecided_unit_warns_if_si_changes_the_number_until_it_is_stated() {
    let constant = |keys: &str| run(&[block("a", "Constant", keys)]);
    let doubtful = constant("parameters.value = '50 %'");
    assert_final(&doubtful, "a.y", 0.5);
    assert_mentions(&doubtful["warnings"], &["`a.value`", "in SI", "units ="]);
    for (keys, expected) in
        [("parameters.value = '5 kg'", 5.0), ("parameters.value = '50 %'\nunits.y = '%'", 50.0)]
    {
        let answer = constant(keys);
        assert_final(&answer, "a.y", expected);
        assert_eq!(answer["warnings"], serde_json::json!([]));
    }
}

#[test]
fn a_source_that_a_table_has_replaced_is_not_warned_of_but_a_column_in_kelvin_is() {
    let sandbox = Sandbox::new();
    sandbox
        .write("day.csv", "time,meter.price [EUR/kWh],house.outdoor_temperature\n0,1,4\n9,1,5\n");
    let arguments = ["run", "house-heating-pi", "--stop=9", "--step=1", "--input=day.csv"];
    let warnings = sandbox.run(&arguments).stderr;
    assert_mentions(&warnings, &["takes it in kelvin"]);
    assert_eq!(warnings.matches("warning").count(), 1, "{warnings}");
    let stated =
        sandbox.run(&[&arguments[..], &["--unit=house.outdoor_temperature=degC"]].concat());
    assert_eq!((stated.status, &*stated.stderr), (0, ""));
}

#[test]
fn the_cost_is_in_the_currency_of_the_price() {
    for code in ["EUR", "NOK", "JPY", "USD"] {
        let price = block("price", "Constant", &format!("parameters.value = '90 {code}/MWh'"));
        let meter =
            block("meter", "EnergyMeter", "inputs = { power = '3.6 MW', price = 'price.y' }");
        let answer = run(&[price, meter]);
        assert_final(&answer, "meter.cost", 0.9);
        assert_eq!(answer["units"]["meter.cost"], code);
    }
}

#[test]
fn two_currencies_do_not_mix() {
    let arguments = ["run", "house-heating-pi", "--set", "price.low=0.1 EUR/kWh"];
    Sandbox::new().fails(&arguments, 2, &["two currencies do not mix", "EUR", "USD"]);
}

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

#[track_caller]
fn assert_quietly(parts: &[String], name: &str, expected: f64) {
    let answer = run(parts);
    assert_final(&answer, name, expected);
    assert_eq!(answer["warnings"], serde_json::json!([]));
}

#[test]
fn a_sum_of_temperatures_is_a_temperature_or_a_difference() {
    for (unit, room) in [("degC", "18"), ("degF", "64.4")] {
        let with = |parts: &[String]| [&[echo("room", unit, room)], parts].concat();
        for (terms, expected) in [
            ("inputs.u = ['room.y', '2 degC']", 20.0),
            ("inputs.u = ['room.y']\nparameters.offset = '3.6 degF'", 20.0),
            ("inputs.u = ['room.y', '200 K']", 218.0),
            ("inputs.u = ['room.y', '2 degC']\nparameters.weights = [1, -1]", 16.0),
            ("inputs.u = ['21 degC', '-2 degC', '1 K']", 20.0),
        ] {
            let parts = with(&[block("sum", "Sum", terms), echo("end", "degC", "'sum.y'")]);
            assert_quietly(&parts, "end.y", expected);
        }
        let error =
            block("error", "Sum", "inputs.u = ['21 degC', 'room.y']\nparameters.weights = [1, -1]");
        for (threshold, expected) in [("2.9 degC", 7.0), ("3.1 degC", 1.0), ("5.3 degF", 7.0)] {
            let keys = format!(
                "inputs.u = 'error.y'\nparameters = {{ on_above = '{threshold}', off_below = '-1 degC', on_value = 7, off_value = 1 }}"
            );
            assert_quietly(
                &with(&[error.clone(), block("relay", "Relay", &keys)]),
                "relay.y",
                expected,
            );
        }
    }
    let bare = [echo("room", "K", "290"), block("sum", "Sum", "inputs.u = ['room.y', '2 degC']")];
    assert_final(&run(&bare), "sum.y", 292.0);
    assert_mentions(&run(&bare)["warnings"], &["taken as a difference"]);
    let step = [block("a", "Step", "parameters.height = '21 degC'"), echo("end", "K", "'a.y'")];
    assert_mentions(&run(&step)["warnings"], &["counts from 0 K"]);
}

#[test]
fn a_gain_between_two_units_converts_or_says_that_it_does_not() {
    let through =
        |model, keys| [echo("a", "kW", "2"), block("b", model, keys), echo("end", "W", "'b.y'")];
    assert_quietly(&through("Sum", "inputs.u = ['a.y', '500 W']"), "end.y", 2500.0);
    assert_quietly(&through("Gain", "inputs.u = 'a.y'"), "end.y", 2000.0);
    assert_quietly(&through("Gain", "inputs.u = 'a.y'\nparameters.gain = 1000"), "end.y", 2000.0);
    assert_quietly(
        &through("Gain", "inputs.u = 'a.y'\nparameters.gain = '300 %'"),
        "end.y",
        6000.0,
    );
    let plain = run(&through("Gain", "inputs.u = 'a.y'\nparameters.gain = 3"));
    assert_mentions(&plain["warnings"], &["kW is not converted to W", "300 %"]);
    let split = [echo("a", "%", "75"), block("b", "SplitRange", "inputs.u = 'a.y'")];
    assert_quietly(&split, "b.second", 0.5);
}

#[test]
fn a_currency_passes_a_factor_unless_another_is_stated() {
    let meter = |keys: &str| {
        let inputs = "inputs = { power = '3.6 MW', price = { from = 'price.y', factor = 2 } }";
        run(&[
            echo("price", "EUR/MWh", "90"),
            block("meter", "EnergyMeter", &format!("{inputs}\n{keys}")),
        ])
    };
    assert_eq!(meter("")["units"]["meter.cost"], "EUR");
    assert_mentions(&meter("")["warnings"], &["through a factor", "cost ="]);
    let exchanged = meter("units.cost = 'NOK'");
    assert_final(&exchanged, "meter.cost", 1.8);
    assert_eq!(
        (&exchanged["units"]["meter.cost"], &exchanged["warnings"]),
        (&"NOK".into(), &serde_json::json!([]))
    );
    let taxed = run(&[
        echo("price", "EUR/MWh", "90"),
        block("tax", "Gain", "inputs.u = 'price.y'\nparameters.gain = '125 %'"),
        block("meter", "EnergyMeter", "inputs = { power = '3.6 MW', price = 'tax.y' }"),
    ]);
    assert_final(&taxed, "meter.cost", 1.125);
    assert_eq!(taxed["units"]["meter.cost"], "EUR");
    let sweep = [
        "sweep",
        "EnergyMeter",
        "--set=price=1 EUR/kWh",
        "--vary=price=1 NOK/kWh,2 NOK/kWh",
        "--metric=cost",
        "-o=out",
    ];
    Sandbox::new().fails(&sweep, 2, &["two currencies do not mix"]);
}

#[test]
fn a_block_that_passes_no_unit_on_warns_between_two_units_until_its_own_is_stated() {
    let through = |model, keys: &str| {
        let output = if model == "MatrixGain" { "'b.y[1]'" } else { "'b.y'" };
        [echo("a", "kW", "2"), block("b", model, keys), echo("end", "W", output)]
    };
    for (model, keys) in [
        ("Product", "inputs.u = ['a.y', 0.5]"),
        ("Divide", "inputs = { dividend = 'a.y', divisor = 2 }"),
        ("MatrixGain", "inputs.u = ['a.y']\nparameters.gain = [[0.5]]"),
    ] {
        let answer = run(&through(model, keys));
        assert_mentions(&answer["warnings"], &["`b.y", "in kW", "in W", "units ="]);
        let output = if model == "MatrixGain" { "'y[1]'" } else { "y" };
        assert_quietly(&through(model, &format!("{keys}\nunits.{output} = 'kW'")), "end.y", 1000.0);
    }
    assert_quietly(&through("Product", "inputs.u = ['a.y', 500]"), "end.y", 1000.0);
    let energy = |unit| {
        let product = block("b", "Product", "inputs.u = ['a.y', 't.y']");
        [echo("a", "kW", "2"), echo("t", "h", "3"), product, echo("end", unit, "'b.y'")]
    };
    assert_quietly(&energy("kWh"), "end.y", 6.0);
    assert_mentions(&run(&energy("J"))["warnings"], &["in kW.h", "in J"]);
}

#[test]
fn a_wire_into_a_gain_converts_as_a_quantity_would() {
    let gain = |share: String, unit| {
        let wires = "inputs = { u = 'power.y', gain = 'share.y' }";
        [echo("power", "kW", "2"), share, block("b", "Gain", wires), echo("end", unit, "'b.y'")]
    };
    let constant = |keys| block("share", "Constant", keys);
    assert_quietly(&gain(echo("share", "%", "50"), "kW"), "end.y", 1.0);
    assert_quietly(&gain(echo("share", "1", "0.5"), "W"), "end.y", 1000.0);
    assert_quietly(&gain(constant("parameters.value = 0.5"), "kW"), "end.y", 1.0);
    assert_quietly(&gain(constant("parameters.value = 0.5\nunits.y = '1'"), "W"), "end.y", 1000.0);
    let plain = run(&gain(constant("parameters.value = 0.5"), "W"));
    assert_mentions(&plain["warnings"], &["`share.y` is a plain number", "W/kW"]);

    let pid = |schedule: String, unit| {
        let wires = "inputs = { setpoint = '22 degC', measurement = 'room.y', gain = 'share.y' }";
        [echo("room", "degC", "20"), schedule, block("b", "Pid", wires), echo("end", unit, "'b.y'")]
    };
    assert_quietly(&pid(echo("share", "kW/K", "0.5"), "W"), "end.y", 1000.0);
    assert_quietly(&pid(constant("parameters.value = '500 W/K'"), "kW"), "end.y", 1.0);

    let rewired = |wire: &str| {
        let parts = pid(echo("share", "kW/K", "0.5"), "W");
        parts.map(|part| part.replace("gain = 'share.y'", wire))
    };
    assert_quietly(&rewired("gain = { from = 'share.y', convert_units = false }"), "end.y", 1.0);
    assert_quietly(&rewired("gain = { from = 'share.y', factor = 2000 }"), "end.y", 2000.0);
    let doubled = run(&rewired("gain = { from = 'share.y', factor = 2 }"));
    assert_mentions(&doubled["warnings"], &["not converted to W/degC", "2000"]);
}

#[test]
fn a_factor_of_a_controller_is_a_share() {
    let keys = "inputs = { setpoint = 2, gain_factor = 'share.y' }";
    assert_quietly(&[echo("share", "%", "50"), block("b", "Pid", keys)], "b.y", 1.0);
}

#[test]
fn a_wire_that_converts_no_units_stays_so_in_every_kind_of_file() {
    let keys = "inputs.u = { from = 'a.y', convert_units = false }\nunits.u = 'W'";
    let parts = [echo("a", "kW", "2"), block("b", "Gain", keys), echo("end", "W", "'b.y'")];
    assert_quietly(&parts, "end.y", 2.0);
}

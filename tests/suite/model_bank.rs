//! `ModelBank` against the formulae of its weights and the step response of a local model.

use fmuloop_fmu::{Harness, Result};
use fmuloop_models::CATALOGUE;

use crate::support::{assert_close, assert_mentions};

const BAYESIAN: i32 = 2;
const TICK: f64 = 0.1;
/// Models that predict these values whatever the input.
const LEVELS: [f64; 4] = [0.1, 1.0, 2.0, 3.0];

fn bank(models: &str, settings: &str) -> Harness {
    let mut bank =
        Harness::from(CATALOGUE.iter().find(|entry| entry.name() == "ModelBank").unwrap());
    bank.set_text("models", models).unwrap().set_text("settings", settings).unwrap();
    bank
}

fn bank_of_levels() -> Harness {
    let models = LEVELS.map(|level| [0.0, level, 0.0, 1.0, 0.0]);
    bank(&format!("{models:?}"), "[[1, 5, 0], [2, 6, 0], [3, 7, 0], [4, 8, 1]]")
}

#[track_caller]
fn assert_weights(bank: &mut Harness, merits: [f64; 4]) {
    let weights = merits.map(|merit| merit / merits.iter().sum::<f64>());
    for (index, weight) in weights.iter().enumerate() {
        assert_close(bank.get(&format!("weights[{}]", index + 1)).unwrap(), *weight, 1e-9);
    }
    for (output, values) in [
        ("prediction", LEVELS),
        ("gain_factor", [1.0, 2.0, 3.0, 4.0]),
        ("integral_time_factor", [5.0, 6.0, 7.0, 8.0]),
        ("derivative_time_factor", [0.0, 0.0, 0.0, 1.0]),
    ] {
        let blend = weights.iter().zip(values).map(|(weight, value)| weight * value).sum();
        assert_close(bank.get(output).unwrap(), blend, 1e-9);
    }
}

#[test]
fn error_shares_give_the_product_form_and_follow_a_change_through_the_filter() {
    let total: f64 = LEVELS.iter().map(|error| error * error).sum();
    let shares = LEVELS.map(|error| error * error / total);
    let products = [0, 1, 2, 3].map(|own| {
        (0..4)
            .map(|each| if each == own { 1.0 - shares[each] } else { shares[each] })
            .product::<f64>()
    });
    let mut bank = bank_of_levels();
    assert_weights(bank.set("filter_time", 2.0).unwrap().step(TICK).unwrap(), products);

    // The last model is now perfect, and one time constant passes.
    let kept = f64::exp(-1.0) / products.iter().sum::<f64>();
    let mut expected = products.map(|product| kept * product);
    expected[3] += 1.0 - f64::exp(-1.0);
    assert_weights(bank.set("measurement", 3.0).unwrap().step(2.0).unwrap(), expected);
}

#[test]
fn probabilities_multiply_and_the_floor_lets_a_model_return() {
    let mut bank = bank_of_levels();
    bank.set("weighting", BAYESIAN).unwrap().set("convergence", 0.1).unwrap();
    let after_three = LEVELS.map(|error| f64::exp(-0.5 * 0.1 * error * error).powi(3));
    assert_weights(bank.step(3.0 * TICK).unwrap(), after_three);
    assert_weights(bank.step(100.0).unwrap(), [1.0, 0.0, 0.0, 0.0]);
    // Every likelihood is now too small for a floating-point number.
    assert_weights(bank.set("measurement", 1e4).unwrap().step(TICK).unwrap(), [0.0, 0.0, 0.0, 1.0]);
}

#[test]
fn a_local_model_is_exact_with_a_dead_time_between_ticks() {
    for weighting in [1, BAYESIAN] {
        let mut bank = bank("[[1, 10, -3, 0.7, 0.537]]", "[[1, 1, 0]]");
        bank.set("weighting", weighting).unwrap().set("u", 2.0).unwrap().step(1.0).unwrap();
        bank.set("u", 4.0).unwrap();
        for _ in 0..30 {
            let since = (bank.step(TICK).unwrap().time() - 1.537).max(0.0);
            let expected = 7.0 - 6.0 * (1.0 - f64::exp(-since / 0.7));
            assert_close(bank.get("prediction").unwrap(), expected, 1e-9);
        }
    }
}

#[test]
fn nonsense_gets_a_message_with_the_parameter_and_the_cause() {
    let refusal = |mut bank: Harness| -> Result { bank.step(TICK).map(drop) };
    let (model, setting) = ("[[0, 0, 1, 1, 0]]", "[[1, 1, 0]]");
    for (models, settings, message) in [
        ("[[0, 0, 1]]", setting, "models has 3 columns"),
        (&format!("{:?}", [[1; 5]; 33]), setting, "models has 33 rows"),
        ("[[0, 0, 1, 0, 0]]", setting, "models has a time constant that is not positive"),
        ("[[0, 0, 1, 1, -1]]", setting, "models has a negative dead time"),
        ("[[0, 0, 1, 1, 1e9]]", setting, "times sample_time"),
        (model, "[[1, 1, 0], [1, 1, 0]]", "settings is 2 by 3"),
        (model, "[[1, 0, 0]]", "settings has an integral time that is not positive"),
        (model, "[[1, 1, -1]]", "settings has a negative derivative time"),
    ] {
        assert_mentions(refusal(bank(models, settings)).unwrap_err(), &[message]);
    }
    let mut bank = bank_of_levels();
    bank.set("weighting", BAYESIAN).unwrap().set("probability_floor", 0.25).unwrap();
    assert_mentions(refusal(bank).unwrap_err(), &["probability_floor (0.25) must be below"]);
}

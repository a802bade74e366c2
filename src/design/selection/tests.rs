//! The selection of controlled variables, on a plant whose answers have closed forms.

use super::{Optimum, Plant};

#[track_caller]
fn assert_close(actual: f64, expected: f64, tolerance: f64) {
    assert!((actual - expected).abs() <= tolerance, "{actual} is not {expected}");
}

#[track_caller]
fn assert_mentions(error: crate::Error, fragments: &[&str]) {
    assert!(fragments.iter().all(|fragment| error.to_string().contains(fragment)), "{error}");
}

/// The cost is `(u − d)²` for `u` up to a limit, and the degree of freedom is `−u/2`.
struct Bowl {
    limit: f64,
}

const WIDE: Bowl = Bowl { limit: 100.0 };

impl Plant for Bowl {
    type Conditions = f64;
    type Point = [f64; 2];

    fn settle(&self, &d: &f64, freedom: f64) -> Option<[f64; 2]> {
        let u = -2.0 * freedom;
        (u.abs() <= self.limit).then_some([u, d])
    }

    fn cost(&self, [u, d]: &[f64; 2]) -> f64 {
        (u - d).powi(2)
    }

    fn input(&self, [u, _]: &[f64; 2]) -> f64 {
        *u
    }
}

fn optimum(plant: &Bowl, d: f64) -> Optimum<'_, Bowl> {
    Optimum::find(plant, d).unwrap()
}

#[test]
fn gains_and_losses_are_those_of_the_closed_form() {
    let (nominal, disturbed) = (optimum(&WIDE, 0.0), [3.0, -4.0].map(|d| optimum(&WIDE, d)));
    assert_close(disturbed[1].point()[0], -4.0, 1e-9);
    for (a, b) in [(0.1, -0.1), (20.0, 0.0), (-10.0, 5.0_f64)] {
        let candidate = |[u, d]: &[f64; 2]| a * u + b * d;
        let (linear, shift) = (nominal.scaled_gain(candidate, &disturbed, 1.0), f64::abs(a + b));
        assert_close(linear.gain, a, 1e-9);
        assert_close(linear.span, 5.0 * shift, 1e-8);
        assert_close(linear.scaled, a.abs() / (5.0 * shift + 1.0), 1e-9);
        let worst = nominal.worst_loss(candidate, &disturbed, &[1.0, -1.0]).unwrap();
        assert_close(worst, ((4.0 * shift + 1.0) / a).powi(2), 1e-8);
    }
}

#[test]
fn feasibility_ends_exactly_at_the_limit() {
    let plant = Bowl { limit: 7.0 };
    let (nominal, input) = (optimum(&plant, 0.0), |[u, _]: &[f64; 2]| *u);
    assert_close(nominal.loss(input, &nominal, 7.0 - 1e-9).unwrap(), 49.0, 1e-7);
    assert_eq!(nominal.loss(input, &nominal, 7.0 + 1e-9), None);
    assert_eq!(nominal.worst_loss(input, &[optimum(&plant, 1.0)], &[1.0, 8.0]), None);
}

#[test]
fn a_variable_that_the_input_cannot_move_is_infeasible() {
    let (nominal, disturbed) = (optimum(&WIDE, 0.0), optimum(&WIDE, 1.0));
    assert_eq!(nominal.loss(|[_, d]| *d, &disturbed, 0.0), None);
    assert_eq!(nominal.scaled_gain(|[_, d]| *d, &[], 0.0).scaled, 0.0);
}

#[test]
fn of_two_steady_states_the_one_with_the_nominal_gain_counts() {
    // At d = −1, u² = 4 is nearer at u = −2, where its gain has the wrong sign.
    let held = optimum(&WIDE, 2.0).hold(|[u, _]| u * u, &optimum(&WIDE, -1.0), 0.0);
    assert_close(held.unwrap()[0], 2.0, 1e-9);
}

#[test]
fn a_plant_without_a_free_optimum_is_refused() {
    let refusal = |limit, d| Optimum::find(&Bowl { limit }, d).err().unwrap();
    assert_mentions(refusal(1.0, 2.0), &["no minimum", "a constraint is active"]);
    assert_mentions(refusal(-1.0, 0.0), &["no steady state", "guess"]);
    assert_mentions(refusal(1.0, f64::NAN), &["finite cost"]);
}

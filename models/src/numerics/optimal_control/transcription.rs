//! The optimal control problem as a nonlinear programme.
//!
//! Element by element, the variables are the inputs and slacks of each input node, and then the
//! states at the end. All are divided by their scales.

use std::array::from_fn;

use fmuloop_fmu::Result;
use nalgebra::DMatrix;
use num_dual::HyperDual64;

use super::{Element, Plan, Plant, Scheme, SoftLimit};
use crate::numerics::sqp::{self, Constraint, Expansion, Problem, Settings};

struct Transcription<'a, P, const X: usize, const U: usize> {
    plant: &'a P,
    scheme: &'a Scheme,
    edges: &'a [f64],
    start: [f64; X],
    limits: Vec<SoftLimit>,
    cost_scale: f64,
}

/// The cheapest plan from `start` over the elements between `edges`. The search begins with the
/// inputs of `guess` and the states that they lead to.
pub fn solve<const X: usize, const U: usize>(
    plant: &impl Plant<X, U>,
    (scheme, edges): (&Scheme, &[f64]),
    start: [f64; X],
    guess: &Plan,
    settings: &Settings,
) -> Result<Plan> {
    let whole = Transcription {
        plant,
        scheme,
        edges,
        start,
        limits: plant.soft_limits(),
        cost_scale: plant.cost_scale(),
    };
    let usual = whole.limits.iter().filter(|limit| !limit.is_seldom_reached).copied().collect();
    let plan = Transcription { limits: usual, ..whole }.minimize(guess, settings)?;
    if whole.passes_a_seldom_limit(&plan)? { whole.minimize(&plan, settings) } else { Ok(plan) }
}

impl<P: Plant<X, U>, const X: usize, const U: usize> Transcription<'_, P, X, U> {
    fn minimize(&self, guess: &Plan, settings: &Settings) -> Result<Plan> {
        let optimum = sqp::minimize(self, self.simulate(guess)?, settings)?;
        let elements = 0..self.edges.len() - 1;
        let inputs = elements.flat_map(|element| self.inputs(&optimum.point, element)).flatten();
        Ok(Plan {
            edges: self.edges.to_vec(),
            nodes: self.scheme.input_nodes().to_vec(),
            inputs: inputs.collect(),
            cost: optimum.cost * self.cost_scale,
        })
    }

    fn passes_a_seldom_limit(&self, plan: &Plan) -> Result<bool> {
        let point = self.simulate(plan)?;
        let mut slots = point
            .chunks(self.element_width())
            .flat_map(|element| element[..element.len() - X].chunks(self.slot_width()));
        Ok(slots.any(|slot| {
            let mut slacks = slot[U..].iter().zip(&self.limits);
            slacks.any(|(slack, limit)| limit.is_seldom_reached && *slack > 0.0)
        }))
    }

    fn slot_width(&self) -> usize {
        U + self.limits.len()
    }

    fn element_width(&self) -> usize {
        self.scheme.input_nodes().len() * self.slot_width() + X
    }

    fn first_input(&self, element: usize, slot: usize) -> usize {
        element * self.element_width() + slot * self.slot_width()
    }

    fn first_end_state(&self, element: usize) -> usize {
        (element + 1) * self.element_width() - X
    }

    fn inputs(&self, point: &[f64], element: usize) -> Vec<[f64; U]> {
        let scales = self.plant.scales().1;
        let at =
            |slot| from_fn(|input| point[self.first_input(element, slot) + input] * scales[input]);
        (0..self.scheme.input_nodes().len()).map(at).collect()
    }

    fn span(&self, element: usize) -> (f64, f64) {
        (self.edges[element], self.edges[element + 1])
    }

    /// How far states are beyond a limit, and the slope of that.
    fn excess(&self, limit: &SoftLimit, states: &[f64; X]) -> (f64, f64) {
        let slope = if limit.is_upper { 1.0 } else { -1.0 } / self.plant.scales().0[limit.state];
        (slope * (states[limit.state] - limit.bound), slope)
    }

    /// A point that meets every constraint.
    fn simulate(&self, plan: &Plan) -> Result<Vec<f64>> {
        let (scales, bounds) = (self.plant.scales(), self.plant.input_limits());
        let (mut point, mut states) =
            (vec![0.0; (self.edges.len() - 1) * self.element_width()], self.start);
        for element in 0..self.edges.len() - 1 {
            let (from, to) = self.span(element);
            for (slot, node) in self.scheme.input_nodes().iter().enumerate() {
                for (input, value) in
                    plan.inputs::<U>(from + node * (to - from)).into_iter().enumerate()
                {
                    point[self.first_input(element, slot) + input] =
                        value.clamp(bounds[input].0, bounds[input].1) / scales.1[input];
                }
            }
            let solved = Element::solve(
                self.plant,
                self.scheme,
                (from, to),
                states,
                &self.inputs(&point, element),
            )?;
            for node in 0..self.scheme.nodes.len() {
                for (index, limit) in self.limits.iter().enumerate() {
                    let slack = &mut point
                        [self.first_input(element, self.scheme.slot_of(node)) + U + index];
                    *slack = slack.max(self.excess(limit, &solved.states[node]).0);
                }
            }
            states = solved.end();
            (0..X).for_each(|state| {
                point[self.first_end_state(element) + state] = states[state] / scales.0[state]
            });
        }
        Ok(point)
    }

    fn add_constraints(&self, point: &[f64], element: usize, expansion: &mut Expansion) -> Result {
        let (state_scales, input_scales) = self.plant.scales();
        let first_start_state = element.checked_sub(1).map(|earlier| self.first_end_state(earlier));
        let start = first_start_state.map_or(self.start, |first| {
            from_fn(|state| point[first + state] * state_scales[state])
        });
        let solved = Element::solve(
            self.plant,
            self.scheme,
            self.span(element),
            start,
            &self.inputs(point, element),
        )?;
        // The slopes of `factor` times a row of the element's states, less the variable `against`.
        let slopes = |row: usize, factor: f64, against: usize| {
            let given = |(column, slope): (usize, &f64)| match column.checked_sub(X) {
                None => Some((first_start_state? + column, factor * slope * state_scales[column])),
                Some(at) => Some((
                    self.first_input(element, at / U) + at % U,
                    factor * slope * input_scales[at % U],
                )),
            };
            solved
                .sensitivities
                .row(row)
                .iter()
                .enumerate()
                .filter_map(given)
                .chain([(against, -1.0)])
                .collect()
        };

        let nodes = self.scheme.nodes.len();
        for (state, scale) in state_scales.into_iter().enumerate() {
            let variable = self.first_end_state(element) + state;
            let value = solved.end()[state] / scale - point[variable];
            expansion.constraints.push(Constraint {
                value,
                slopes: slopes(nodes * X + state, 1.0 / scale, variable),
                is_equality: true,
            });
        }
        for node in 0..nodes {
            for (index, limit) in self.limits.iter().enumerate() {
                let slack = self.first_input(element, self.scheme.slot_of(node)) + U + index;
                let (excess, slope) = self.excess(limit, &solved.states[node]);
                let slopes = slopes(node * X + limit.state, slope, slack);
                expansion.constraints.push(Constraint {
                    value: excess - point[slack],
                    slopes,
                    is_equality: false,
                });
            }
        }
        Ok(())
    }

    fn add_cost(&self, point: &[f64], element: usize, expansion: &mut Expansion) {
        let ((from, to), scales) = (self.span(element), self.plant.scales().1);
        for (node, (share, weight)) in
            self.scheme.nodes.iter().zip(&self.scheme.weights).enumerate()
        {
            let (first, weight) = (
                self.first_input(element, self.scheme.slot_of(node)),
                weight * (to - from) / self.cost_scale,
            );
            let conditions = self.plant.conditions(from + (to - from) * share.min(1.0 - 1e-9));
            let cost = DMatrix::from_fn(U, U, |row, column| {
                let seeded = |input| {
                    HyperDual64::new(
                        point[first + input],
                        f64::from(input == row),
                        f64::from(input == column),
                        0.0,
                    )
                };
                self.plant.cost_rate(from_fn(|input| seeded(input) * scales[input]), conditions)
                    * weight
            });
            expansion.cost += cost[0].re;
            (0..U).for_each(|input| expansion.gradient[first + input] += cost[(input, 0)].eps1);
            // A negative price makes the cost concave, and then its tangent is a safe bound.
            let curvature = cost.map(|entry| entry.eps1eps2);
            if (&curvature + DMatrix::identity(U, U) * (1e-9 * curvature.amax()))
                .cholesky()
                .is_some()
            {
                expansion.curvature.extend(
                    curvature
                        .iter()
                        .enumerate()
                        .map(|(at, &value)| (first + at % U, first + at / U, value)),
                );
            }
            for (index, limit) in self.limits.iter().enumerate() {
                expansion.cost += weight * limit.penalty * point[first + U + index];
                expansion.gradient[first + U + index] += weight * limit.penalty;
            }
        }
    }
}

impl<P: Plant<X, U>, const X: usize, const U: usize> Problem for Transcription<'_, P, X, U> {
    fn bounds(&self, variable: usize) -> (f64, f64) {
        let within = variable % self.element_width();
        match within % self.slot_width() {
            _ if within >= self.element_width() - X => (f64::NEG_INFINITY, f64::INFINITY),
            input if input < U => {
                let ((lower, upper), scale) =
                    (self.plant.input_limits()[input], self.plant.scales().1[input]);
                (lower / scale, upper / scale)
            }
            _ => (0.0, f64::INFINITY),
        }
    }

    fn expand(&self, point: &[f64]) -> Result<Expansion> {
        let mut expansion = Expansion { gradient: vec![0.0; point.len()], ..Expansion::default() };
        for element in 0..self.edges.len() - 1 {
            self.add_constraints(point, element, &mut expansion)?;
            self.add_cost(point, element, &mut expansion);
        }
        Ok(expansion)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::number::Number;

    /// Minimise `∫ u² + x² dt` for `dx/dt = u`, with the second term as a state that is penalised.
    struct Regulator;

    impl Plant<2, 1> for Regulator {
        type Conditions = ();

        fn conditions(&self, _: f64) {}
        fn rates<T: Number>(&self, [x, _]: [T; 2], [u]: [T; 1], (): ()) -> [T; 2] {
            [u, x * u * 2.0]
        }
        fn cost_rate<T: Number>(&self, [u]: [T; 1], (): ()) -> T {
            u * u
        }
        fn scales(&self) -> ([f64; 2], [f64; 1]) {
            ([1.0; 2], [1.0])
        }
        fn input_limits(&self) -> [(f64, f64); 1] {
            [(-5.0, 5.0)]
        }
        fn soft_limits(&self) -> Vec<SoftLimit> {
            vec![SoftLimit {
                state: 1,
                bound: 0.0,
                is_upper: true,
                penalty: 1.0,
                is_seldom_reached: true,
            }]
        }
    }

    #[test]
    fn finds_the_linear_quadratic_optimum() {
        let settings = Settings { tolerance: 1e-9, max_iterations: 50 };
        let plan = solve(
            &Regulator,
            (&Scheme::gauss(8), &[0.0, 1.0]),
            [1.0, 1.0],
            &Plan::constant(&[0.0]),
            &settings,
        )
        .unwrap();
        assert!((plan.cost - 1.0_f64.tanh()).abs() < 1e-7, "{}", plan.cost);
        for time in [0.0_f64, 0.3, 1.0] {
            assert!(
                (plan.inputs::<1>(time)[0] + (1.0 - time).sinh() / 1.0_f64.cosh()).abs() < 1e-3
            );
        }
    }
}

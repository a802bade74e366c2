//! Newton's method, which is drawn to unstable steady states too, and what to try where it fails.
//!
//! Each equation is judged by how far the unknowns would have to move to meet it, as a share of
//! their sizes. That makes the search and its residual independent of units.

use nalgebra::{DMatrix, DVector, RowDVector};

use crate::Result;
use crate::design::plant::Plant;
use crate::design::svd;

/// Below rounding, since the solution may be far smaller than the start.
const CONVERGED: f64 = 1e-20;
/// What counts as a solution where rounding allows no better.
const ACCEPTED: f64 = 1e-9;
/// The same where a Float32 takes part, and the share of a size that differences then need.
const ACCEPTED_SINGLE: f64 = 1e-6;
const SHARE_SINGLE: f64 = 1e-3;
const MAX_NEWTON_STEPS: usize = 100;
const MAX_TIME_STEPS: usize = 400;
/// Random starts times unknowns.
const SCATTER_BUDGET: usize = 400;
/// The share of its size that an unknown moves at once, until the equations prove nearly linear.
const STRIDE: f64 = 0.9;

/// The equations near a point, scaled.
pub struct Local {
    pub point: DVector<f64>,
    sizes: DVector<f64>,
    /// What each equation is divided by.
    pub spans: DVector<f64>,
    misfit: DVector<f64>,
    accepted: f64,
    jacobian: DMatrix<f64>,
    /// The weights of each sum of states that never changes, such as the heat in an insulated room.
    pub invariants: Vec<RowDVector<f64>>,
}

pub struct Search {
    pub plant: Plant,
    /// Zero for each rate, and then the wanted values.
    targets: DVector<f64>,
    /// The states that are allowed to move on.
    pub counters: Vec<usize>,
}

impl Local {
    pub fn residual(&self) -> f64 {
        self.misfit.amax()
    }

    pub fn is_solution(&self) -> bool {
        self.residual() <= self.accepted
    }

    /// Whether an invariant holds a state that has any effect.
    pub fn is_one_of_many(&self) -> bool {
        let matters =
            |(at, weight): (usize, &f64)| *weight != 0.0 && self.jacobian.column(at).amax() > 0.0;
        self.invariants.iter().any(|weights| weights.iter().enumerate().any(matters))
    }

    /// An equation, and its misfit in its own unit.
    pub fn furthest_off(&self) -> (usize, f64) {
        let row = self.misfit.iamax();
        (row, self.misfit[row] * self.spans[row])
    }

    /// The combinations of rates that no unknown moves by more than `noise`.
    fn idle_sums(&self, rows: &[usize], noise: f64) -> Vec<RowDVector<f64>> {
        let svd = (!rows.is_empty()).then(|| svd::accurate(&self.jacobian.select_rows(rows)));
        let Some((u, values)) = svd.flatten().and_then(|it| Some((it.u?, it.singular_values)))
        else {
            return Vec::new();
        };
        let weights = |column: usize| {
            let mut weights = RowDVector::zeros(self.point.len());
            for (&row, &share) in rows.iter().zip(&u.column(column)).filter(|it| it.1.abs() > 1e-9)
            {
                weights[row] = share / self.spans[row];
            }
            weights
        };
        (0..values.len()).filter(|&at| values[at] < noise).map(weights).collect()
    }
}

impl Search {
    pub fn new(plant: Plant, wanted: &[f64]) -> Self {
        let targets = plant.states.iter().map(|_| 0.0).chain(wanted.iter().copied());
        Self { targets: Vec::from_iter(targets).into(), plant, counters: Vec::new() }
    }

    /// A solution, or else the best point that was reached from the start.
    pub fn run(&mut self) -> Result<Local> {
        let (Plant { states, outputs, start, .. }, mut guess) =
            (&self.plant, self.plant.start.clone());
        // A state that is wanted is best begun with that value.
        for (output, value) in outputs.iter().zip(self.targets.iter().skip(states.len())) {
            if let Some(at) = states.iter().position(|&state| *output == state.into()) {
                guess[at] = *value;
            }
        }
        let start = start.clone();
        let first = self.begin(guess).or_else(|_| self.begin(start.clone()))?;
        let mut best = self.newton(first);
        if !best.is_solution()
            && let Ok(first) = self.begin(start)
        {
            let settled = self.follow_time(first);
            best = std::cmp::min_by(best, self.newton(settled), |a, b| {
                a.residual().total_cmp(&b.residual())
            });
        }
        let mut random = fastrand::Rng::with_seed(0);
        for _ in 0..SCATTER_BUDGET / best.point.len() {
            if best.is_solution() {
                break;
            }
            let found = self.begin(self.scattered(&mut random)).map(|first| self.newton(first));
            best = found.ok().filter(Local::is_solution).unwrap_or(best);
        }
        self.plant.peaks.fill(0.0);
        Ok(self.with_clean_zeros(best))
    }

    /// Frees the states on which nothing depends, such as a meter's. Returns whether there are any,
    /// and others beside them.
    pub fn leave_out_counters(&mut self, best: &Local) -> bool {
        let (mut random, start) = (fastrand::Rng::with_seed(0), self.plant.start.clone());
        let points = Vec::from_iter((0..6).map(|_| self.scattered(&mut random)).chain([start]));
        let others = Vec::from_iter(points.into_iter().filter_map(|point| self.begin(point).ok()));
        let effects = others.iter().fold(best.jacobian.abs(), |sum, it| sum + it.jacobian.abs());
        let states = self.plant.states.len();
        self.counters = Vec::from_iter((0..states).filter(|&at| effects.column(at).amax() == 0.0));
        (1..states).contains(&self.counters.len())
    }

    fn misfit(&mut self, point: &DVector<f64>) -> Result<DVector<f64>> {
        self.plant.evaluate(point).map(|here| self.misfit_of(&here))
    }

    fn misfit_of(&self, here: &DVector<f64>) -> DVector<f64> {
        let mut misfit = here - &self.targets;
        self.counters.iter().for_each(|&at| misfit[at] = 0.0);
        misfit
    }

    fn begin(&mut self, point: DVector<f64>) -> Result<Local> {
        self.plant.peaks.fill(0.0);
        self.local(point)
    }

    fn local(&mut self, point: DVector<f64>) -> Result<Local> {
        let Plant { peaks, start, .. } = &mut self.plant;
        peaks.zip_zip_apply(start, &point, |peak, start, value| {
            *peak = if start == 0.0 { peak.max(value.abs()) } else { 0.0 }
        });
        let rows =
            Vec::from_iter((0..self.plant.states.len()).filter(|at| !self.counters.contains(at)));
        let fine = self.with_differences(point, 1e-7)?;
        if fine.idle_sums(&rows, 1e-6).is_empty() {
            return Ok(fine);
        }
        // Longer steps have less rounding, and so tell a slow leak from none.
        let mut coarse = self.with_differences(fine.point, 1e-4)?;
        let scaled = |weights: RowDVector<f64>| {
            &weights / weights.transpose().component_mul(&coarse.sizes).amax()
        };
        coarse.invariants = coarse.idle_sums(&rows, 1e-10).into_iter().map(scaled).collect();
        Ok(coarse)
    }

    fn with_differences(&mut self, point: DVector<f64>, share: f64) -> Result<Local> {
        let (share, accepted) = match self.plant.single_precision {
            Some(_) => (SHARE_SINGLE, ACCEPTED_SINGLE),
            None => (share, ACCEPTED),
        };
        let here = self.plant.evaluate(&point)?;
        let (misfit, sizes) = (self.misfit_of(&here), self.plant.sizes(&point));
        let mut jacobian =
            self.plant.rough_jacobian(&point, &here, share)? * DMatrix::from_diagonal(&sizes);
        self.counters.iter().for_each(|&at| jacobian.row_mut(at).fill(0.0));
        // An equation that nothing moves is wholly off, unless it is met.
        let span = |row: usize| {
            [jacobian.row(row).amax(), misfit[row].abs()].into_iter().find(|it| *it > 0.0)
        };
        let spans = DVector::from_fn(misfit.len(), |row, _| span(row).unwrap_or(1.0));
        jacobian.row_iter_mut().zip(&spans).for_each(|(mut row, span)| row /= *span);
        Ok(Local {
            misfit: misfit.component_div(&spans),
            accepted,
            point,
            sizes,
            spans,
            jacobian,
            invariants: Vec::new(),
        })
    }

    /// How far the invariants at a point are from those at the start.
    pub fn drift(&self, here: &Local, point: &DVector<f64>) -> DVector<f64> {
        let moved = point - &self.plant.start;
        Vec::from_iter(here.invariants.iter().map(|weights| weights.tr_dot(&moved))).into()
    }

    /// The shortest step that meets the linearised equations best, and gives the invariants their
    /// values at the start. A finite `time_step` makes it one of the implicit Euler method.
    fn step(&self, here: &Local, time_step: f64) -> Option<DVector<f64>> {
        let (height, more) = (here.misfit.len(), here.invariants.len());
        let mut matrix = here.jacobian.clone().insert_rows(height, more, 0.0);
        let mut misfit = here.misfit.clone().insert_rows(height, more, 0.0);
        (0..self.plant.states.len())
            .for_each(|at| matrix[(at, at)] -= here.sizes[at] / (here.spans[at] * time_step));
        let drift = self.drift(here, &here.point);
        for (at, weights) in here.invariants.iter().enumerate() {
            matrix.set_row(height + at, &weights.component_mul(&here.sizes.transpose()));
            misfit[height + at] = drift[at];
        }
        let mut step = svd::accurate(&matrix)?.solve(&misfit, 1e-11).ok()?;
        self.counters
            .iter()
            .for_each(|&at| step[at] = (here.point[at] - self.plant.start[at]) / here.sizes[at]);
        Some(-step.component_mul(&here.sizes))
    }

    /// A point around the start. A plant that circles its steady state leads neither search to it.
    fn scattered(&self, random: &mut fastrand::Rng) -> DVector<f64> {
        let (start, reach) = (&self.plant.start, 0.05 * 60_f64.powf(random.f64()));
        start.zip_map(&self.plant.sizes(start), |value, size| {
            let share = reach * (2.0 * random.f64() - 1.0);
            if value == 0.0 || random.u8(..8) == 0 {
                value + share * size
            } else {
                value * share.exp()
            }
        })
    }

    /// Goes on for as long as it gains.
    fn newton(&mut self, mut here: Local) -> Local {
        let mut stride = STRIDE;
        for _ in 0..MAX_NEWTON_STEPS {
            let off = here.misfit.norm().hypot(self.drift(&here, &here.point).norm());
            let Some(step) = self.step(&here, f64::INFINITY).filter(|_| off > CONVERGED) else {
                break;
            };
            let most = (stride / step.component_div(&here.sizes).amax()).min(1.0);
            let gain = |share: f64| {
                let point = &here.point + &step * share;
                let misfit = self.misfit(&point).ok()?.component_div(&here.spans);
                let gain =
                    (1.0 - misfit.norm().hypot(self.drift(&here, &point).norm()) / off) / share;
                (gain > 1e-2).then_some((share, gain))
            };
            let shares = (0..24).map(|halvings| most * 0.5_f64.powi(halvings));
            let Some((share, gain)) = shares.chain([1.0]).find_map(gain) else { break };
            stride =
                if share == most && (gain - 1.0).abs() < 0.05 { 10.0 * stride } else { STRIDE };
            let Ok(next) = self.local(&here.point + step * share) else { break };
            here = next;
        }
        here
    }

    /// A zero with a rounding error would pass for a tiny scale.
    fn with_clean_zeros(&mut self, mut best: Local) -> Local {
        let sizes = self.plant.sizes(&self.plant.start);
        let tiny = Vec::from_iter(
            (0..sizes.len())
                .filter(|&at| best.point[at] != 0.0 && best.point[at].abs() < 1e-9 * sizes[at]),
        );
        for zeros in [&tiny[..]].into_iter().chain(tiny.chunks(1)).filter(|it| !it.is_empty()) {
            let mut point = best.point.clone();
            zeros.iter().for_each(|&at| point[at] = 0.0);
            let misfit = self.misfit(&point).map(|it| it.component_div(&best.spans));
            if let Ok(misfit) = misfit
                && misfit.amax() <= best.residual().max(1e-15)
            {
                (best.point, best.misfit) = (point, misfit);
            }
        }
        best
    }

    /// Lets the plant settle, in steps that grow. That gets past hills at which Newton's method stops.
    fn follow_time(&mut self, mut here: Local) -> Local {
        let states = self.plant.states.len();
        let fastest =
            (0..states).map(|at| here.spans[at] / here.sizes[at]).fold(f64::MIN_POSITIVE, f64::max);
        let mut time_step = 1.0 / fastest;
        for _ in 0..MAX_TIME_STEPS {
            if here.is_solution() || states == 0 {
                break;
            }
            let mut step = self.step(&here, time_step).unwrap_or_else(|| &here.point * f64::NAN);
            let length = step.component_div(&here.sizes).amax();
            // A free variable has no time constant, so its step has to be cut by other means.
            step *= (0.2 / length).min(1.0);
            match self.local(&here.point + step) {
                Ok(next) => (here, time_step) = (next, time_step * (0.1 / length).clamp(0.3, 3.0)),
                Err(_) => time_step *= 0.1,
            }
        }
        here
    }
}

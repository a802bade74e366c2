//! The shortest vector within linear limits, by Goldfarb and Idnani's dual active-set method.
//!
//! It ends at the exact optimum, and each tolerance is a share of the terms that it judges, so the
//! size of the numbers does not matter. A soft limit is one whose multiplier has a ceiling.

/// The share of its terms by which rounding may leave a sum off.
const ROUNDING: f64 = 1e-13;
/// How many times that a solution may miss a limit by.
const MARGIN: f64 = 1e4;
/// A normal this close to the span of the active ones counts as within it.
const DEPENDENT: f64 = 1e-10;
/// How many times longer than the limits that it starts beyond a solution may be. Past this, its
/// rounding hides whether the limits hold.
const MAX_LENGTH: f64 = 1e8;

/// `sign · normals[row] · point ≤ bound`.
pub struct Limit {
    pub row: usize,
    pub sign: f64,
    pub bound: f64,
    /// The size of the terms that `bound` was computed from.
    pub size: f64,
    /// The cost per unit of excess; infinite for a hard limit.
    pub price: f64,
}

#[derive(Debug, PartialEq)]
pub enum Failure {
    Infeasible,
    Inexact,
}

/// Minimises `½·|point|²` plus the cost of the excesses. Each normal has a length of one or zero,
/// and may leave out zeros at its end.
pub fn solve(unknowns: usize, normals: &[Vec<f64>], limits: &[Limit]) -> Result<Vec<f64>, Failure> {
    let mut search = Search {
        normals,
        limits,
        point: vec![0.0; unknowns],
        is_at_origin: true,
        multipliers: vec![0.0; limits.len()],
        is_met: vec![false; limits.len()],
        active: Vec::new(),
        factors: Factors::default(),
    };
    for _ in 0..100 + 20 * limits.len() {
        if let Some(index) = search.worst_limit() {
            search.enforce(index)?;
            continue;
        }
        search.refine();
        if search.worst_limit().is_none() {
            return if search.is_optimal() { Ok(search.point) } else { Err(Failure::Inexact) };
        }
    }
    Err(Failure::Inexact)
}

struct Search<'a> {
    normals: &'a [Vec<f64>],
    limits: &'a [Limit],
    point: Vec<f64>,
    /// As it is in most ticks, where no limit is passed.
    is_at_origin: bool,
    multipliers: Vec<f64>,
    /// Whether a limit is active, or follows from those that are.
    is_met: Vec<bool>,
    active: Vec<usize>,
    factors: Factors,
}

impl Search<'_> {
    fn excess(&self, index: usize) -> f64 {
        let Limit { row, sign, bound, .. } = self.limits[index];
        sign * dot(&self.normals[row], &self.point) - bound
    }

    fn rounding(&self, index: usize) -> f64 {
        let Limit { row, size, .. } = self.limits[index];
        let terms = self.normals[row].iter().zip(&self.point).map(|(a, b)| (a * b).abs());
        ROUNDING * (size + terms.sum::<f64>())
    }

    /// The limit that is passed furthest without being paid for, or paid for without being passed.
    fn worst_limit(&self) -> Option<usize> {
        let (mut worst, mut furthest) = (None, 0.0);
        // The two limits of a signal follow each other, and share its value.
        let mut known = (usize::MAX, 0.0);
        for (index, &Limit { row, sign, bound, .. }) in self.limits.iter().enumerate() {
            if self.is_met[index] {
                continue;
            }
            if known.0 != row && !self.is_at_origin {
                known = (row, dot(&self.normals[row], &self.point));
            }
            let excess = sign * known.1 - bound;
            let distance = if self.multipliers[index] > 0.0 { -excess } else { excess };
            if distance > furthest && distance > self.rounding(index) {
                (worst, furthest) = (Some(index), distance);
            }
        }
        worst
    }

    /// Moves a limit's multiplier until the limit is active or the multiplier is at its other end.
    /// Active limits whose multipliers reach an end on the way are released.
    fn enforce(&mut self, index: usize) -> Result<(), Failure> {
        let Limit { row, sign, price, .. } = self.limits[index];
        let way = if self.multipliers[index] > 0.0 { -1.0 } else { 1.0 };
        self.is_at_origin = false;
        let mut normal = vec![0.0; self.point.len()];
        add(&mut normal, sign, &self.normals[row]);
        loop {
            let (within, beyond) = self.factors.split(normal.clone());
            let shares = self.factors.solve(within.clone());
            let (distance, squared) = (way * self.excess(index), dot(&beyond, &beyond));
            let is_dependent = squared <= DEPENDENT * DEPENDENT;
            let is_untouched = [0.0, price].contains(&self.multipliers[index]);
            if is_dependent && is_untouched && distance <= MARGIN * self.rounding(index) {
                self.is_met[index] = true;
                return Ok(());
            }
            let to_limit = if is_dependent { f64::INFINITY } else { distance.max(0.0) / squared };
            let room = |index: usize, rate: f64| {
                let (now, most) = (self.multipliers[index], self.limits[index].price);
                (if rate > 0.0 { most - now } else { now }).max(0.0) / rate.abs()
            };
            let (mut length, mut blocking) = (to_limit.min(room(index, way)), None);
            for (place, (&other, share)) in self.active.iter().zip(&shares).enumerate() {
                if share.abs() > ROUNDING && room(other, -way * share) < length {
                    (length, blocking) = (room(other, -way * share), Some(place));
                }
            }
            if !length.is_finite() {
                return Err(Failure::Infeasible);
            }
            add(&mut self.point, -way * length, &beyond);
            self.multipliers[index] += way * length;
            for (&other, share) in self.active.iter().zip(&shares) {
                self.multipliers[other] -= way * length * share;
            }
            match blocking {
                Some(place) => self.release(place, way * shares[place] < 0.0),
                None if length == to_limit => {
                    self.factors.push(within, beyond);
                    self.active.push(index);
                    self.is_met[index] = true;
                    return Ok(());
                }
                None => {
                    self.multipliers[index] = if way > 0.0 { price } else { 0.0 };
                    return Ok(());
                }
            }
        }
    }

    fn release(&mut self, place: usize, is_paid_for: bool) {
        let index = self.active.remove(place);
        self.multipliers[index] = if is_paid_for { self.limits[index].price } else { 0.0 };
        self.factors.remove(place);
        self.is_met.fill(false);
        self.active.iter().for_each(|&index| self.is_met[index] = true);
    }

    /// Puts the point back on the active limits, which the steps' rounding has moved it off.
    fn refine(&mut self) {
        let mut shifts = Vec::new();
        for (&index, column) in self.active.iter().zip(&self.factors.r) {
            shifts.push((self.excess(index) - dot(column, &shifts)) / column[shifts.len()]);
        }
        for (shift, direction) in shifts.iter().zip(&self.factors.q) {
            add(&mut self.point, -shift, direction);
        }
    }

    /// Checks Karush, Kuhn and Tucker's conditions, which prove the optimum, without the factors.
    fn is_optimal(&self) -> bool {
        let (mut gradient, total) = (self.point.clone(), self.multipliers.iter().sum::<f64>());
        let floor = ROUNDING * ROUNDING * total;
        for (index, (limit, &multiplier)) in self.limits.iter().zip(&self.multipliers).enumerate() {
            if multiplier == 0.0 && !self.is_met[index] {
                continue;
            }
            add(&mut gradient, limit.sign * multiplier, &self.normals[limit.row]);
            let (excess, allowed) = (self.excess(index), MARGIN * self.rounding(index) + floor);
            let holds = (excess <= allowed || multiplier >= limit.price)
                && (excess >= -allowed || multiplier <= 0.0);
            if !holds {
                return false;
            }
        }
        let passed = self.limits.iter().filter(|limit| limit.bound < 0.0);
        let longest = MAX_LENGTH * passed.map(|limit| limit.size).fold(0.0, f64::max);
        self.point.iter().all(|entry| entry.abs() <= longest)
            && gradient.iter().all(|slope| slope.abs() <= MARGIN * ROUNDING * total)
    }
}

/// The active normals as `q·r`, with orthonormal `q` and upper triangular `r`, column by column.
#[derive(Default)]
struct Factors {
    q: Vec<Vec<f64>>,
    r: Vec<Vec<f64>>,
}

impl Factors {
    /// A vector's coordinates in `q`, and what is left of it. The second pass removes rounding.
    fn split(&self, mut rest: Vec<f64>) -> (Vec<f64>, Vec<f64>) {
        let mut coordinates = vec![0.0; self.q.len()];
        for _ in 0..2 {
            for (coordinate, direction) in coordinates.iter_mut().zip(&self.q) {
                let along = dot(direction, &rest);
                add(&mut rest, -along, direction);
                *coordinate += along;
            }
        }
        (coordinates, rest)
    }

    /// `r⁻¹ · values`.
    fn solve(&self, mut values: Vec<f64>) -> Vec<f64> {
        for (place, column) in self.r.iter().enumerate().rev() {
            let value = values[place] / column[place];
            add(&mut values[..place], -value, column);
            values[place] = value;
        }
        values
    }

    fn push(&mut self, mut coordinates: Vec<f64>, mut rest: Vec<f64>) {
        let length = dot(&rest, &rest).sqrt();
        rest.iter_mut().for_each(|entry| *entry /= length);
        coordinates.push(length);
        self.q.push(rest);
        self.r.push(coordinates);
    }

    /// Takes a column out, and makes `r` triangular again by Givens rotations.
    fn remove(&mut self, place: usize) {
        self.r.remove(place);
        for row in place..self.r.len() {
            let (upper, lower) = (self.r[row][row], self.r[row][row + 1]);
            let length = libm::hypot(upper, lower);
            let (cos, sin) = (upper / length, lower / length);
            let rotate = |a: f64, b: f64| (cos * a + sin * b, cos * b - sin * a);
            for column in &mut self.r[row..] {
                (column[row], column[row + 1]) = rotate(column[row], column[row + 1]);
            }
            self.r[row].pop();
            let (before, after) = self.q.split_at_mut(row + 1);
            for (a, b) in before[row].iter_mut().zip(&mut after[0]) {
                (*a, *b) = rotate(*a, *b);
            }
        }
        self.q.pop();
    }
}

fn add(sums: &mut [f64], factor: f64, terms: &[f64]) {
    for (sum, term) in sums.iter_mut().zip(terms) {
        *sum += factor * term;
    }
}

/// Several sums side by side, so that no addition waits for the one before it.
fn dot(one: &[f64], other: &[f64]) -> f64 {
    let length = one.len().min(other.len());
    let [(one, one_rest), (other, other_rest)] =
        [one, other].map(|it| it[..length].as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (one, other) in one.iter().zip(other) {
        sums = std::array::from_fn(|lane| sums[lane] + one[lane] * other[lane]);
    }
    let rest = one_rest.iter().zip(other_rest).map(|(one, other)| one * other);
    sums.into_iter().chain(rest).sum()
}

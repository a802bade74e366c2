//! A linear model of a system at a point, and what follows from it.

mod plots;
mod roots;

pub use roots::eigenvalues;

use nalgebra::{DMatrix, DVector};
use toml_edit::{Array, DocumentMut, value};

use super::plant::{Plant, Scope, elements};
use super::trim::Trim;
use crate::error::quoted_list;
use crate::system::{LINEAR_FORMAT, Signal};
use crate::{Result, System};

/// A plant that is nearer to rest than this share of its sizes needs no warning.
const AT_REST: f64 = 1e-4;

/// `dx/dt = a·x + b·u` and `y = c·x + d·u`, in deviations from the operating point.
pub struct Linear {
    pub a: DMatrix<f64>,
    pub b: DMatrix<f64>,
    pub c: DMatrix<f64>,
    pub d: DMatrix<f64>,
    /// The states, the inputs and the outputs.
    pub signals: [Signals; 3],
    pub doubts: Vec<String>,
}

pub struct Signals {
    pub names: Vec<String>,
    pub units: Vec<String>,
    pub values: Vec<f64>,
}

impl Linear {
    /// Where the system starts, or at the steady state that is found from there.
    pub fn of(system: &System, from: &[String], to: &[String], trims: bool) -> Result<Self> {
        let (from, to) = (&elements(system, from)?, &elements(system, to)?);
        let mut plant = Plant::new(system, from, to, Scope::Between)?;
        let (mut point, count) = (plant.start.clone(), plant.states.len());
        if trims && count > 0 {
            // Components before the plant have to be at rest too, so they are started there.
            let mut trim = Trim::find(&plant.system, &[], &[])?;
            plant = Plant::new(&trim.system()?.0, from, to, Scope::Between)?;
            for (at, port) in plant.states.iter().enumerate() {
                let found = trim.plant.states.iter().position(|own| own == port);
                point[at] = found.map_or(point[at], |found| trim.point[found]);
            }
        }
        let ((jacobian, mut doubts), here) =
            (plant.best_jacobian(&point)?, plant.evaluate(&point)?);
        doubts.extend(doubt_of_rest(&plant, &point, &here, &jacobian));
        let system = &plant.system;
        let signals = |signals: Vec<Signal>, values: &[f64]| Signals {
            names: signals.iter().map(|&it| system.signal_name(it)).collect(),
            units: signals.iter().map(|&it| system.unit_of(it).unwrap_or_default()).collect(),
            values: values.to_vec(),
        };
        let block = |rows: std::ops::Range<usize>, columns: std::ops::Range<usize>| {
            jacobian.view_range(rows, columns).map(|entry| entry + 0.0)
        };
        Ok(Self {
            a: block(0..count, 0..count),
            b: block(0..count, count..point.len()),
            c: block(count..here.len(), 0..count),
            d: block(count..here.len(), count..point.len()),
            signals: [
                signals(
                    plant.states.iter().map(|&port| port.into()).collect(),
                    &point.as_slice()[..count],
                ),
                signals(plant.knobs.clone(), &point.as_slice()[count..]),
                signals(plant.outputs.clone(), &here.as_slice()[count..]),
            ],
            doubts,
        })
    }

    pub fn matrices(&self) -> [(&'static str, &DMatrix<f64>); 4] {
        [("a", &self.a), ("b", &self.b), ("c", &self.c), ("d", &self.d)]
    }

    /// None for a plant that integrates.
    pub fn steady_gains(&self) -> Option<DMatrix<f64>> {
        let mut states = reached(&self.a, |at| self.b.row(at).amax() > 0.0);
        let seen = reached(&self.a.transpose(), |at| self.c.column(at).amax() > 0.0);
        states.retain(|state| seen.contains(state));
        if states.is_empty() {
            return Some(self.d.clone());
        }
        let a = Some(self.a.select_rows(&states).select_columns(&states))
            .filter(|a| !is_singular(a.clone()))?;
        Some(
            &self.d
                - self.c.select_columns(&states) * a.lu().solve(&self.b.select_rows(&states))?,
        )
    }

    /// Bristol's array, for a square plant with more than one input.
    pub fn relative_gains(&self) -> Option<DMatrix<f64>> {
        let gains = self.steady_gains().filter(|gains| gains.is_square() && gains.len() > 1)?;
        let relative = gains.clone().try_inverse()?.transpose().component_mul(&gains);
        // Beyond this, the gains are singular within the accuracy of the differences.
        (relative.amax() < 1e6).then_some(relative)
    }

    /// The file that a component's key `linearized` takes.
    pub fn to_toml(&self) -> String {
        let mut document = DocumentMut::new();
        document["format"] = value(LINEAR_FORMAT);
        for (kind, Signals { names, units, values }) in
            ["state", "input", "output"].into_iter().zip(&self.signals)
        {
            document[&format!("{kind}s")] = value(Array::from_iter(names));
            document[&format!("{kind}_units")] = value(Array::from_iter(units));
            document[&format!("operating_{kind}")] =
                value(Array::from_iter(values.iter().copied()));
        }
        for (name, matrix) in self.matrices() {
            document[name] =
                value(Array::from_iter(rows(matrix).into_iter().map(Array::from_iter)));
        }
        document.to_string()
    }
}

pub fn rows(matrix: &DMatrix<f64>) -> Vec<Vec<f64>> {
    matrix.row_iter().map(|row| row.iter().copied().collect()).collect()
}

fn doubt_of_rest(
    plant: &Plant,
    point: &DVector<f64>,
    here: &DVector<f64>,
    jacobian: &DMatrix<f64>,
) -> Option<String> {
    let (names, spans) = (plant.names(), jacobian.abs() * plant.sizes(point));
    // A state that only counts has no effect, and may go on counting.
    let moving = (0..plant.states.len())
        .filter(|&at| here[at].abs() > AT_REST * spans[at] && jacobian.column(at).amax() > 0.0);
    let moving = Vec::from_iter(moving.take(6).map(|at| &names[at]));
    (!moving.is_empty()).then(|| {
        format!(
            "this is no steady state, since {} would move; --trim finds one",
            quoted_list(moving)
        )
    })
}

/// The states that can be reached from those in `first`, along the entries of `a`.
fn reached(a: &DMatrix<f64>, first: impl Fn(usize) -> bool) -> Vec<usize> {
    let mut found = Vec::from_iter((0..a.nrows()).filter(|&at| first(at)));
    let mut done = 0;
    while let Some(&from) = found.get(done) {
        let new = Vec::from_iter(
            (0..a.nrows()).filter(|to| a[(*to, from)] != 0.0 && !found.contains(to)),
        );
        found.extend(new);
        done += 1;
    }
    found
}

/// Within the accuracy of the differences, whatever the scales of its rows and columns.
fn is_singular(mut matrix: DMatrix<f64>) -> bool {
    matrix.row_iter_mut().for_each(|mut row| row /= row.amax().max(f64::MIN_POSITIVE));
    matrix.column_iter_mut().for_each(|mut column| column /= column.amax().max(f64::MIN_POSITIVE));
    super::svd::accurate(&matrix).is_none_or(|it| it.singular_values.min() < 1e-10)
}

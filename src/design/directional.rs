//! Puts an FMU's own derivatives into a Jacobian that was found by differences.
//!
//! For each column, the differences say how the FMU's inputs move, and the FMU says what that does
//! to its rates and outputs. Some exporters declare derivatives and then give wrong ones, so they
//! are taken only if the differences bear them out.

use fmuloop_standard::Type;
use fmuloop_standard::description::{Causality, Variability};
use nalgebra::{DMatrix, DVector};

use super::plant::Plant;
use crate::Result;
use crate::system::{Port, Source};

/// The share of a row's largest effect by which the two may differ.
const AGREED: f64 = 0.02;

/// A row of the Jacobian, as a multiple of one of an FMU's variables.
struct Row {
    index: usize,
    port: Port,
    factor: f64,
}

impl Plant {
    /// The Jacobian, and the warnings that go with it.
    pub fn best_jacobian(&mut self, point: &DVector<f64>) -> Result<(DMatrix<f64>, Vec<String>)> {
        let offering = Vec::from_iter(
            (0..self.system.components.len()).filter(|&it| self.offers_derivatives(it)),
        );
        let inputs = Vec::from_iter(offering.iter().flat_map(|&it| self.moving_inputs(it)));
        let (outputs, height) = (self.outputs.len(), self.states.len() + self.outputs.len());
        self.outputs.extend(inputs.iter().map(|&port| crate::system::Signal::from(port)));
        let with_inputs = self.jacobian(point);
        self.outputs.truncate(outputs);
        let [with_inputs, errors] = with_inputs?;
        let mut errors = errors.rows(0, height).into_owned();
        let (mut jacobian, mut doubts) = (with_inputs.rows(0, height).into_owned(), Vec::new());
        let input_slopes = Vec::from_iter(
            inputs.into_iter().zip(with_inputs.row_iter().skip(height).map(|row| row.transpose())),
        );

        let sizes = DMatrix::from_diagonal(&self.sizes(point));
        for component in offering {
            self.evaluate(point)?;
            let name = self.system.component_name(component).to_owned();
            let Ok(own) = self.with_own_rows(component, &jacobian, &input_slopes) else {
                self.forget_probe();
                doubts.push(format!(
                    "`{name}` fails to give the directional derivatives that it declares, \
                     so differences stand in"
                ));
                continue;
            };
            let (effects, gaps) = (&jacobian * &sizes, (&own - &jacobian) * &sizes);
            let agrees = |row: usize| {
                gaps.row(row).iter().all(|gap| gap.abs() <= AGREED * effects.row(row).amax())
            };
            if (0..height).all(agrees) {
                self.rows_of(component).iter().for_each(|row| errors.row_mut(row.index).fill(0.0));
                jacobian = own;
            } else {
                doubts.push(format!(
                    "the directional derivatives of `{name}` contradict the differences \
                     of its equations, which are given here"
                ));
            }
        }
        doubts.extend(self.doubt_of_slopes(point, &jacobian, &errors)?);
        Ok((jacobian, doubts))
    }

    /// Our own FMUs would answer by differences too, and with less care.
    fn offers_derivatives(&self, component: usize) -> bool {
        let description = &self.system.components[component].fmu.description;
        description.annotation.is_none()
            && description.model_exchange.as_ref().is_some_and(|it| it.directional_derivatives)
            && !self.rows_of(component).is_empty()
            && self.probe.hidden(component).is_none()
    }

    fn moving_inputs(&self, component: usize) -> impl Iterator<Item = Port> {
        self.system.ports_in(component..component + 1).filter(|&port| {
            let is_knob = || {
                self.knobs
                    .iter()
                    .flat_map(|&knob| self.system.ends(knob))
                    .any(|end| end.port == port)
            };
            self.is_continuous_input(port)
                && (matches!(self.system.source(port), Some(Source::Output { .. })) || is_knob())
        })
    }

    fn is_continuous_input(&self, port: Port) -> bool {
        let variable = self.system.variable(port);
        (variable.causality, variable.variability, variable.ty)
            == (Causality::Input, Variability::Continuous, Type::Real)
    }

    /// FMI gives derivatives only of rates and outputs.
    fn rows_of(&self, component: usize) -> Vec<Row> {
        let per_second = self.system.components[component].fmu.time_unit.recip();
        let rates = self.derivatives().enumerate().map(|(index, port)| Row {
            index,
            port,
            factor: per_second,
        });
        let outputs = self
            .outputs
            .iter()
            .zip(self.states.len()..)
            .filter(|(it, _)| self.system.variable(it.port).causality == Causality::Output);
        let outputs = outputs.map(|(&it, index)| Row {
            index,
            port: it.port,
            factor: self.system.outward(it).factor,
        });
        rates.chain(outputs).filter(|row| row.port.component == component).collect()
    }

    fn with_own_rows(
        &mut self,
        component: usize,
        differences: &DMatrix<f64>,
        input_slopes: &[(Port, DVector<f64>)],
    ) -> Result<DMatrix<f64>> {
        let (rows, mut jacobian) = (self.rows_of(component), differences.clone());
        let unknowns = Vec::from_iter(rows.iter().map(|row| row.port));
        // What reaches a parameter or a discrete input cannot be put as a direction.
        let has_other_wires = self.system.links().any(|(from, to)| {
            to.component == component
                && !self.is_continuous_input(to)
                && self.system.variable(from).variability == Variability::Continuous
        });
        for column in (0..jacobian.ncols()).filter(|_| !has_other_wires) {
            let knob = column.checked_sub(self.states.len()).map(|at| self.knobs[at]);
            if knob.is_some_and(|knob| {
                self.system.ends(knob).any(|end| !self.is_continuous_input(end.port))
            }) {
                continue;
            }
            let state = self.states.get(column).map(|&port| (port, 1.0));
            let moves =
                input_slopes.iter().map(|(port, slopes)| (*port, slopes[column])).chain(state);
            let direction = Vec::from_iter(
                moves.filter(|&(port, rate)| port.component == component && rate != 0.0),
            );
            if !direction.is_empty() {
                let changes = self.probe.directional_derivative(&unknowns, &direction)?;
                rows.iter()
                    .zip(changes)
                    .for_each(|(row, change)| jacobian[(row.index, column)] = row.factor * change);
            }
        }
        Ok(jacobian)
    }
}

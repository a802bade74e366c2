//! Getting and setting variables by value reference.

use super::{Equations, Instance, Interface, Phase, Stale};
use crate::declaration::{DERIVATIVES, Declaration, Field, Place, Role};
use crate::{Fault, Result, ensure};
use fmuloop_standard::Type;
use fmuloop_standard::annotation::Query;

impl Instance {
    /// The value of a variable, as of the last [`refresh`](Self::refresh).
    #[inline]
    pub fn number(&mut self, ty: Type, reference: u32) -> Result<f64> {
        if reference >= DERIVATIVES && ty == Type::Real {
            return match Query::of(reference) {
                Some(query) => Ok(self.answer(query)),
                None => self.derivative(reference),
            };
        }
        self.finite(locate(self.declaration, ty, reference)?)
            .map_err(|fault| self.at_trial_point(fault))
    }

    /// Like `refresh`, but reading back a parameter or an input computes nothing: the values set
    /// so far may not yet fit together.
    #[inline]
    pub fn refresh_for(&mut self, references: &[u32]) -> Result {
        if !references.is_empty() && references.iter().all(|&it| Query::of(it).is_some()) {
            return self.prepare_answers(references);
        }
        let is_given = |&reference: &u32| {
            self.declaration
                .place(reference)
                .is_some_and(|place| !matches!(place.field.role, Role::Output | Role::Local))
        };
        if self.engine.progress.stale == Stale::Nothing || references.iter().all(is_given) {
            Ok(())
        } else {
            self.refresh()
        }
    }

    pub fn text(&self, reference: u32) -> Result<String> {
        Ok(self.model.slot(locate(self.declaration, Type::String, reference)?.index).text())
    }

    pub(crate) fn rank(&self, place: Place) -> usize {
        rank(&*self.model, place)
    }

    #[inline]
    pub(super) fn finite(&self, place: Place) -> Result<f64> {
        let value = self.model.number(place);
        // After an error, values are read only to find out what went wrong.
        let failed = self.engine.progress.phase == Phase::Failed;
        if value.is_finite() || failed {
            return Ok(value);
        }
        Err(self.model.trouble(format_args!(
            "{} is {value} at t = {} s",
            place.name(),
            self.time()
        )))
    }

    #[inline]
    pub fn set_number(&mut self, ty: Type, reference: u32, value: f64) -> Result {
        let place = locate(self.declaration, ty, reference)?;
        if place.field.state.is_some() && self.solver_owns_states() {
            return self.set_state(place, value);
        }
        let is_signal = place.field.role == Role::Input && ty == Type::Real;
        let value = if is_signal { place.field.forgive(value) } else { value };
        check_number(place, value)
            .map_err(|it| if is_signal { self.at_trial_point(it) } else { it })?;
        let unchanged = |model: &dyn Equations| model.number(place).to_bits() == value.to_bits();
        self.set(place, unchanged, |model| {
            model.set_number(place, value);
            Ok(())
        })
    }

    pub fn set_text(&mut self, reference: u32, text: &str) -> Result {
        let place = locate(self.declaration, Type::String, reference)?;
        let unchanged = |model: &dyn Equations| model.slot(place.index).text() == text;
        self.set(place, unchanged, |model| set_text(model, place, text))
    }

    #[inline]
    fn set(
        &mut self,
        place: Place,
        unchanged: impl Fn(&dyn Equations) -> bool,
        write: impl Fn(&mut dyn Equations) -> Result,
    ) -> Result {
        self.expect(&[Phase::Running, Phase::Initializing, Phase::Instantiated])?;
        let (role, running) = (place.field.role, self.engine.progress.phase == Phase::Running);
        self.has_initial_inputs |=
            role == Role::Input && self.engine.progress.phase == Phase::Initializing;
        let stale = if role == Role::Input && running && !self.start_is_open() {
            Stale::Outputs
        } else if !self.engine.progress.moved {
            // Up to here even a fixed parameter may change: OpenModelica writes them this late.
            check_settable(place)?;
            if unchanged(&*self.earlier) {
                return Ok(());
            }
            write(&mut *self.earlier)?;
            Stale::Initialization
        } else {
            check_settable(place)?;
            if unchanged(&*self.model) {
                return Ok(());
            }
            ensure!(role == Role::Tunable, "{} cannot change once time has moved", place.name());
            Stale::Configuration
        };
        write(&mut *self.model)?;
        self.engine.progress.stale = self.engine.progress.stale.max(stale);
        self.engine.progress.unsettled = true;
        Ok(())
    }

    /// Whether a value for a state comes from the importer's solver, and is no start value.
    fn solver_owns_states(&self) -> bool {
        self.interface() == Interface::ModelExchange && self.engine.progress.phase == Phase::Running
    }

    /// Under Model Exchange, an input set at the start time still belongs to the initialisation:
    /// OpenModelica sets none before. Under Co-Simulation it belongs to the first step.
    #[inline]
    fn start_is_open(&self) -> bool {
        !self.engine.progress.moved && self.interface() == Interface::ModelExchange
    }
}

/// Above zero for a vector or matrix that FMI 3.0 shows as an array. There, only the importer
/// decides sizes, so one that the model computes stays a String.
pub(crate) fn rank(model: &dyn Equations, place: Place) -> usize {
    let is_given_text = place.field.ty == Type::String && place.field.has_start();
    if is_given_text { model.slot(place.index).rank() } else { 0 }
}

#[inline]
pub(super) fn locate(declaration: &Declaration, ty: Type, reference: u32) -> Result<Place> {
    let place = declaration.place(reference).filter(|place| place.field.ty.base() == ty);
    place.ok_or_else(|| {
        Fault::new(format_args!("no {ty} variable has the value reference {reference}"))
    })
}

pub(super) fn check_settable(place: Place) -> Result {
    ensure!(
        place.field.has_start(),
        "{} is calculated by the model and cannot be set",
        place.name()
    );
    Ok(())
}

#[inline]
pub(super) fn check_number(place: Place, value: f64) -> Result {
    let field = place.field;
    ensure!(value.is_finite(), "{} cannot be {value}", place.name());
    if let Some(min) = field.min {
        ensure!(value >= min, "{} = {value:?} is below its minimum of {min:?}", place.name());
    }
    if let Some(max) = field.max {
        ensure!(value <= max, "{} = {value:?} is above its maximum of {max:?}", place.name());
    }
    if let Some((_, items)) = field.enumeration {
        let count = items.len() as f64;
        ensure!(
            (1.0..=count).contains(&value),
            "{} = {value} is not one of 1 to {count}",
            place.name()
        );
    }
    Ok(())
}

pub(super) fn set_text(model: &mut dyn Equations, place: Place, text: &str) -> Result {
    let result = model.slot_mut(place.index).set_text(text);
    result.map_err(|cause| Fault::new(format_args!("{} cannot be set: {cause}", place.name())))
}

/// Copies some fields between two instances of a model.
pub(super) fn copy_fields(
    source: &dyn Equations,
    target: &mut dyn Equations,
    is_wanted: impl Fn(&Field) -> bool,
) -> Result {
    for place in source.declaration().places().filter(|place| is_wanted(place.field)) {
        match place.field.ty {
            Type::String => set_text(target, place, &source.slot(place.index).text())?,
            _ => target.set_number(place, source.number(place)),
        }
    }
    Ok(())
}

//! The Model Exchange calls, each after what was set has been passed on.

use fmuloop_standard::description::layout::Layout;
use fmuloop_standard::fmi2::Reference;
use indexmap::IndexMap;

use super::super::call::{Answer, Call, Callee};
use super::{Fmi3, Mode};
use crate::Result;
use crate::component::{ModelExchange, Reals, Wishes};

impl<C: Callee> ModelExchange for Fmi3<C> {
    fn move_to(&mut self, time: f64, states: &[f64]) -> Result {
        // FMI 2 takes the time in Event Mode too, where it cannot have moved.
        if self.state.mode == Mode::Event && states.is_empty() {
            return Ok(());
        }
        self.state.time = time;
        self.changing()?.move_to(time, states)
    }

    fn states(&mut self, states: &mut [f64]) -> Result {
        self.flush().and_then(|()| self.instance.states(states))
    }

    fn nominals(&mut self, nominals: &mut [f64]) -> Result {
        self.instance.nominals(nominals)
    }

    fn derivatives(&mut self, rates: &mut [f64]) -> Result {
        self.flush().and_then(|()| self.instance.derivatives(rates))
    }

    fn indicators(&mut self, values: &mut [f64]) -> Result {
        self.flush().and_then(|()| self.instance.indicators(values))
    }

    fn complete_step(&mut self) -> Result<Wishes> {
        self.changing()?.complete_step()
    }

    fn enter_event(&mut self) -> Result {
        self.enter(Mode::Event, Call::EnterEventMode)
    }

    fn update(&mut self) -> Result<Wishes> {
        self.update_with_ticks()
    }

    fn leave_event(&mut self) -> Result {
        self.enter(Mode::Moving, Call::EnterContinuousTimeMode)
    }

    fn has_failed(&self) -> bool {
        self.instance.has_failed()
    }

    fn directional_derivative(
        &mut self,
        unknowns: &[Reference],
        direction: &Reals,
        changes: &mut [f64],
    ) -> Result {
        self.flush()?;
        let layout = &self.fmu.description.layout;
        let (of, by) =
            (Whole::around(layout, unknowns), Whole::around(layout, &direction.references));
        let (mut seed, mut found) = (vec![0.0; by.count], vec![0.0; of.count]);
        by.positions.iter().zip(&direction.values).for_each(|(&at, rate)| seed[at] = *rate);
        let call = Call::GetDirectionalDerivative {
            unknowns: &of.references,
            knowns: &by.references,
            direction: &seed,
        };
        self.instance.ask(call, Answer::reals(&mut found))?;
        changes.iter_mut().zip(of.positions).for_each(|(change, at)| *change = found[at]);
        Ok(())
    }
}

/// The variables that some elements belong to.
struct Whole {
    references: Vec<Reference>,
    /// Of each of those elements among all the values, and how many values there are.
    positions: Vec<usize>,
    count: usize,
}

impl Whole {
    fn around(layout: &Layout, elements: &[Reference]) -> Self {
        let (mut firsts, mut count) = (IndexMap::new(), 0);
        let position = |&element: &Reference| {
            let owner = layout.owner(element);
            let extent = &layout.extents[owner].elements;
            let first = *firsts.entry(owner).or_insert_with(|| {
                count += extent.len();
                count - extent.len()
            });
            first + element as usize - extent.start
        };
        let positions = elements.iter().map(position).collect();
        let references =
            firsts.keys().map(|&owner| layout.declared.variables[owner].variable.reference);
        Self { references: references.collect(), positions, count }
    }
}

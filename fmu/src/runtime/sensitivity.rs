//! Directional derivatives, by central differences on copies of the instance.

use super::{Instance, Phase, Stale, access};
use crate::declaration::{Place, Role};
use crate::{Result, ensure};
use fmuloop_standard::Type;

impl Instance {
    /// Writes `∂unknowns/∂knowns · direction` to `changes`.
    pub fn directional_derivative(
        &mut self,
        unknowns: &[u32],
        knowns: &[u32],
        direction: &[f64],
        changes: &mut [f64],
    ) -> Result {
        self.expect(&[Phase::Initializing, Phase::Running, Phase::Terminated])?;
        self.refresh()?;
        let mut moves = Vec::new();
        let mut reach = f64::INFINITY;
        for (&reference, &rate) in knowns.iter().zip(direction) {
            let place = access::locate(self.declaration, Type::Real, reference)?;
            let field = place.field;
            let at_start = self.engine.progress.phase == Phase::Initializing && field.has_start();
            let known = field.role == Role::Input || field.state.is_some() || at_start;
            ensure!(known, "{} is neither an input nor a state", place.name());
            ensure!(rate.is_finite(), "the direction for {} is {rate}", place.name());
            let size = self.model.number(place).abs().max(field.nominal.unwrap_or(1.0));
            reach = reach.min(size / rate.abs());
            moves.push((place, rate));
        }
        // The cube root of the machine precision balances truncation against rounding.
        let distance = if reach.is_finite() { 6e-6 * reach } else { 1.0 };
        let mut ahead = self.displaced(&moves, distance)?;
        let mut behind = self.displaced(&moves, -distance)?;
        for (&unknown, change) in unknowns.iter().zip(changes) {
            *change = (ahead.number(Type::Real, unknown)? - behind.number(Type::Real, unknown)?)
                / (2.0 * distance);
        }
        Ok(())
    }

    fn displaced(&self, moves: &[(Place, f64)], distance: f64) -> Result<Self> {
        let mut copy = Self::new(self.model.fresh(), self.interface());
        copy.restore(&self.snapshot())?;
        let shift = |model: &mut dyn super::Equations, &(place, rate): &(Place, f64)| {
            model.set_number(place, model.number(place) + distance * rate);
        };
        let restart = self.engine.progress.phase == Phase::Initializing;
        let (before, after): (Vec<_>, Vec<_>) =
            moves.iter().partition(|(place, _)| restart && place.field.has_start());
        for displacement in &before {
            shift(&mut *copy.earlier, displacement);
            shift(&mut *copy.model, displacement);
            copy.engine.progress.stale = Stale::Initialization;
        }
        copy.apply_parameters()?;
        after.iter().for_each(|displacement| shift(&mut *copy.model, displacement));
        copy.update_outputs();
        Ok(copy)
    }
}

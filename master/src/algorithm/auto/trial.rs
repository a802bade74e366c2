//! The calls that a member gets at each point that a solver tries. Most of a run is spent here.

use super::member::{Lane, Member, Members, equations};
use crate::Result;
use crate::component::{Reals, TrialPoint};
use crate::network::{Network, Signals};
use crate::plan::Moment;

static NOTHING: Reals = Reals { references: Vec::new(), values: Vec::new() };

impl Lane {
    #[inline(always)]
    fn gather(&mut self, signals: &Signals, time: f64) -> &Reals {
        for (value, feed) in self.reals.values.iter_mut().zip(&self.feeds) {
            *value = signals.number(feed, time);
        }
        &self.reals
    }
}

/// In these methods, a `point` has the states of the whole group.
impl Members<'_> {
    pub fn move_to(&mut self, index: usize, point: TrialPoint) -> Result {
        let Member { states, all_states, is_static, .. } = &mut self.of[index];
        match own_part(point.filter(|_| !*is_static), states, all_states) {
            Some((time, own)) => equations(&mut self.network.nodes[index]).move_to(time, own),
            None => Ok(()),
        }
    }

    /// Passes on the moving signals, in Continuous-Time Mode.
    pub fn follow(&mut self, index: usize, moment: Moment, time: f64) -> Result {
        let Reals { references, values } =
            self.of[index].lane(moment).gather(&self.network.signals, time);
        if references.is_empty() {
            return Ok(());
        }
        self.network.nodes[index].component.set_reals(references, values)
    }

    /// Gives it the point and its direct inputs, and reads the outputs that are followed.
    #[inline(always)]
    pub fn pass_through(&mut self, index: usize, point: TrialPoint, time: f64) -> Result {
        let Member { direct, followed, followed_slots, states, all_states, is_static, .. } =
            &mut self.of[index];
        let Network { nodes, signals, .. } = &mut *self.network;
        let (node, own) =
            (&mut nodes[index], own_part(point.filter(|_| !*is_static), states, all_states));
        node.component.outputs_at(own, direct.gather(signals, time), followed)?;
        for (position, (&value, &slot)) in followed.values.iter().zip(&*followed_slots).enumerate()
        {
            if !value.is_finite() {
                return Err(node.not_finite(followed.references[position], value, time));
            }
            signals.reals[slot] = value;
        }
        Ok(())
    }

    /// Gives it all that it still lacks, and fills its part of the group's `rates` unless that is
    /// empty. Without a point, it has been [passed through](Self::pass_through).
    #[inline(always)]
    pub fn complete_point(
        &mut self,
        index: usize,
        point: TrialPoint,
        time: f64,
        rates: &mut [f64],
    ) -> Result {
        let Member { direct, indirect, states, all_states, all_rates, is_static, .. } =
            &mut self.of[index];
        let Network { nodes, signals, .. } = &mut *self.network;
        let direct = if point.is_some() { direct.gather(signals, time) } else { &NOTHING };
        let inputs = [direct, indirect.gather(signals, time)];
        let own = own_part(point.filter(|_| !*is_static), states, all_states);
        let (component, rates) =
            (&mut nodes[index].component, rates.get_mut(states.clone()).unwrap_or_default());
        if rates.is_empty() || rates.len() == all_rates.len() {
            return component.rates_at(own, inputs, rates);
        }
        component.rates_at(own, inputs, all_rates)?;
        copy_first(rates.len(), all_rates, rates);
        Ok(())
    }

    /// Fills its part of its group's rates, at the point where it is.
    pub fn rates(&mut self, index: usize, rates: &mut [f64]) -> Result {
        let Member { states, all_rates, .. } = &mut self.of[index];
        equations(&mut self.network.nodes[index]).derivatives(all_rates)?;
        copy_first(states.len(), all_rates, &mut rates[states.clone()]);
        Ok(())
    }
}

/// A member that uses fewer states than it declares gets them in `room`.
#[inline(always)]
fn own_part<'a>(
    point: TrialPoint<'a>,
    part: &std::ops::Range<usize>,
    room: &'a mut [f64],
) -> TrialPoint<'a> {
    let (time, states) = point?;
    let own = &states[part.clone()];
    if own.is_empty() || own.len() == room.len() {
        return Some((time, own));
    }
    copy_first(own.len(), own, room);
    Some((time, room))
}

/// Most blocks have a state or two, for which a call of `memcpy` costs more than their equations.
#[inline(always)]
fn copy_first(count: usize, from: &[f64], to: &mut [f64]) {
    match count {
        1 => to[0] = from[0],
        2 => (to[0], to[1]) = (from[0], from[1]),
        _ => to[..count].copy_from_slice(&from[..count]),
    }
}

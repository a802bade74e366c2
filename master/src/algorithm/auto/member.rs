//! A component that runs by Model Exchange: its inputs, its states and its mode.

use std::ops::Range;

use fmuloop_standard::annotation::Query;
use fmuloop_standard::description::{Causality, Variability};
use fmuloop_standard::fmi2::Reference;
use fmuloop_standard::{Type, TypedValue};

use super::roles::Roles;
use crate::component::{self, ModelExchange, Reals, Wishes};
use crate::network::{Feed, Input, Network, Node};
use crate::plan::{Moment, Profile, just_after};
use crate::system::{Port, Source, System};
use crate::{Error, Result};

const MAX_UPDATES: usize = 1000;

/// The inputs that act on an output at once, and so are set before it is read.
pub const DIRECT: Moment = Moment::EndOfStep;
pub const INDIRECT: Moment = Moment::StartOfStep;

#[derive(Clone, Default)]
pub struct Member {
    /// The continuous inputs that follow moving signals.
    pub direct: Lane,
    pub indirect: Lane,
    /// All others, which are set only at events.
    held: Vec<Input>,
    /// The outputs that its group needs between communication points, and their slots.
    pub followed: Reals,
    pub followed_slots: Vec<usize>,
    /// Where its states lie among its group's.
    pub states: Range<usize>,
    /// Room for all that it declares, of which the first are in use.
    pub all_states: Vec<f64>,
    pub all_rates: Vec<f64>,
    /// The corners of a static model count as one.
    pub indicators: usize,
    /// The smooth piece that such a model has been in since its last event.
    piece: Option<f64>,
    /// Its position in its group, which the order in the file does not change.
    pub rank: usize,
    pub next_event: f64,
    /// Whether it needs an update.
    pub is_due: bool,
    pub is_in_event: bool,
    /// Whether it has had an event since its group's solver last started.
    pub has_had_event: bool,
    pub is_sampled: bool,
    /// Whether it has no use for the time.
    pub is_static: bool,
    /// Whether its inputs may differ from the values that are noted for them.
    is_new: [bool; 2],
}

#[derive(Clone, Default)]
pub struct Lane {
    pub reals: Reals,
    pub feeds: Vec<Feed>,
}

/// The components, with what `auto` knows of each.
pub struct Members<'a> {
    pub of: &'a mut [Member],
    pub network: &'a mut Network,
}

pub fn equations(node: &mut Node) -> &mut dyn ModelExchange {
    component::equations(&mut *node.component)
}

impl Member {
    /// As the initialisation leaves it.
    pub fn new(
        system: &System,
        component: usize,
        profile: &Profile,
        roles: &Roles,
        network: &Network,
    ) -> Self {
        let spec = &system.components[component];
        let description = &spec.fmu.description;
        let mut member = Self {
            all_states: vec![0.0; description.derivatives.len()],
            all_rates: vec![0.0; description.derivatives.len()],
            indicators: description.event_indicators + usize::from(profile.has_corners),
            next_event: f64::INFINITY,
            is_due: true,
            is_in_event: true,
            is_sampled: description.annotation.as_ref().is_some_and(|it| it.is_sampled),
            is_static: profile.is_static,
            is_new: [true; 2],
            ..Self::default()
        };
        for (&variable, source) in &spec.sources {
            let port = Port { component, variable };
            let feed = network
                .slots
                .feed(system, port)
                .filter(|_| !matches!(source, Source::Constant { .. }));
            let (Some(feed), variable) = (feed, system.variable(port)) else { continue };
            let moment =
                if roles.order.direct.contains(&port) || variable.causality != Causality::Input {
                    DIRECT
                } else {
                    INDIRECT
                };
            // Our own FMUs take a parameter between events, too.
            let is_continuous = variable.variability == Variability::Continuous
                || variable.variability == Variability::Tunable && spec.fmu.answers_queries();
            if variable.ty == Type::Real && is_continuous && roles.is_moving(source) {
                let lane = member.lane(moment);
                lane.reals.references.push(variable.reference);
                lane.reals.values.push(0.0);
                lane.feeds.push(feed);
            } else {
                let value = TypedValue::from_number(variable.ty, 0.0);
                member.held.push(Input { reference: variable.reference, moment, feed, value });
            }
        }
        member
    }

    #[inline]
    pub fn lane(&mut self, moment: Moment) -> &mut Lane {
        if moment == DIRECT { &mut self.direct } else { &mut self.indirect }
    }

    pub fn add_followed(&mut self, reference: Reference, slot: usize) {
        if !self.followed_slots.contains(&slot) {
            self.followed.references.push(reference);
            self.followed.values.push(0.0);
            self.followed_slots.push(slot);
        }
    }

    /// Holds a variable at a new value, in place of whatever fed it.
    pub fn replace(&mut self, input: Input) {
        let ty = input.value.ty();
        for Lane { reals, feeds } in [&mut self.direct, &mut self.indirect] {
            if let Some(at) =
                reals.references.iter().position(|&it| (it, Type::Real) == (input.reference, ty))
            {
                reals.references.remove(at);
                reals.values.remove(at);
                feeds.remove(at);
            }
        }
        self.held.retain(|it| (it.reference, it.value.ty()) != (input.reference, ty));
        self.held.push(Input { moment: DIRECT, ..input });
        self.is_new[DIRECT as usize] = true;
    }
}

impl Members<'_> {
    #[inline]
    pub fn equations(&mut self, index: usize) -> &mut dyn ModelExchange {
        equations(&mut self.network.nodes[index])
    }

    /// Reads the outputs that are not followed.
    pub fn read_rest(&mut self, index: usize, time: f64) -> Result {
        let (member, Network { nodes, signals, .. }) = (&mut self.of[index], &mut *self.network);
        if nodes[index].output_count() == member.followed_slots.len() {
            return Ok(());
        }
        let followed = member.followed.values.iter_mut().zip(&member.followed_slots);
        followed.for_each(|(value, &slot)| *value = signals.reals[slot]);
        nodes[index].read(signals, time)?;
        let followed = member.followed.values.iter().zip(&member.followed_slots);
        followed.for_each(|(value, &slot)| signals.reals[slot] = *value);
        Ok(())
    }

    /// Reads all that is wired or recorded.
    #[inline]
    pub fn read(&mut self, index: usize, time: f64) -> Result {
        self.network.nodes[index].read(&mut self.network.signals, time)
    }

    /// Fills its part of its group's states.
    pub fn states(&mut self, index: usize, states: &mut [f64]) -> Result {
        let member = &mut self.of[index];
        if !member.states.is_empty() {
            equations(&mut self.network.nodes[index]).states(&mut member.all_states)?;
            states[member.states.clone()]
                .copy_from_slice(&member.all_states[..member.states.len()]);
        }
        Ok(())
    }

    #[inline]
    pub fn indicators(&mut self, index: usize, values: &mut [f64]) -> Result {
        if !self.of[index].is_static {
            return self.equations(index).indicators(values);
        }
        let (queries, mut answers) =
            ([Query::Piece, Query::Corner].map(Query::reference), [0.0; 2]);
        self.network.nodes[index].component.get_reals(&queries, &mut answers)?;
        // It stays negative beyond the first corner, so that the search finds that and no later one.
        let [piece, distance] = answers;
        let is_within = *self.of[index].piece.get_or_insert(piece) == piece;
        values[0] = if is_within { distance + f64::MIN_POSITIVE } else { -distance };
        Ok(())
    }

    pub fn nominals(&mut self, index: usize) -> Result<Vec<f64>> {
        let mut nominals = vec![1.0; self.of[index].all_states.len()];
        if !nominals.is_empty() {
            self.equations(index).nominals(&mut nominals)?;
        }
        nominals.truncate(self.of[index].states.len());
        Ok(nominals.into_iter().map(|it| if it.is_normal() { it.abs() } else { 1.0 }).collect())
    }

    pub fn complete_step(&mut self, index: usize, time: f64) -> Result {
        let wishes = self.equations(index).complete_step()?;
        self.heed(index, wishes, time);
        Ok(())
    }

    fn heed(&mut self, index: usize, wishes: Wishes, time: f64) {
        self.of[index].is_due |= wishes.needs_update;
        if wishes.ends_run {
            self.network.ended.get_or_insert((index, time));
        }
    }

    /// Sets the inputs that have changed, which is an event. Returns whether any has.
    #[inline]
    pub fn refresh(&mut self, index: usize, moment: Moment, time: f64) -> Result<bool> {
        let (member, signals) = (&mut self.of[index], &self.network.signals);
        let differs = |input: &Input| match (&input.value, signals.typed(&input.feed, time)) {
            (TypedValue::Real(value), _) => *value != signals.number(&input.feed, time),
            (value, Some(typed)) => value != typed,
            (value, None) => *value != signals.value(&input.feed, time, value.ty()),
        };
        let Lane { reals, feeds } = member.lane(moment);
        let has_changed = reals
            .values
            .iter()
            .zip(feeds)
            .any(|(value, feed)| *value != signals.number(feed, time))
            || member.held.iter().any(|input| input.moment == moment && differs(input))
            || member.is_new[moment as usize];
        if has_changed { self.write(index, moment, time).map(|()| true) } else { Ok(false) }
    }

    fn write(&mut self, index: usize, moment: Moment, time: f64) -> Result {
        self.enter_event(index, time)?;
        self.follow(index, moment, time)?;
        let (member, component) = (&mut self.of[index], &mut self.network.nodes[index].component);
        (member.is_due, member.is_new[moment as usize]) = (true, false);
        for input in member.held.iter_mut().filter(|input| input.moment == moment) {
            self.network.signals.load(&input.feed, time, &mut input.value);
            match input.value {
                TypedValue::Real(number) => component.set_reals(&[input.reference], &[number])?,
                _ => component.set(input.reference, &input.value)?,
            }
        }
        Ok(())
    }

    fn enter_event(&mut self, index: usize, time: f64) -> Result {
        let member = &mut self.of[index];
        (member.has_had_event, member.piece) = (true, None);
        if std::mem::replace(&mut member.is_in_event, true) {
            return Ok(());
        }
        // An event that falls on this instant but for rounding has to be reached.
        let time =
            if member.next_event <= just_after(time) { member.next_event.max(time) } else { time };
        let equations = self.equations(index);
        equations.move_to(time, &[])?;
        equations.enter_event()
    }

    /// Lets it work out its discrete states.
    pub fn update(&mut self, index: usize, time: f64) -> Result {
        self.enter_event(index, time)?;
        for _ in 0..MAX_UPDATES {
            let wishes = self.equations(index).update()?;
            self.of[index].is_due = false;
            self.heed(index, wishes, time);
            if !wishes.needs_update || wishes.ends_run {
                let next = wishes.next_event.filter(|_| !wishes.ends_run).unwrap_or(f64::INFINITY);
                self.of[index].next_event = next;
                return if next > time {
                    Ok(())
                } else {
                    Err(self.blame(
                        index,
                        format_args!(
                            "its next event, at t = {next} s, does not come after t = {time} s"
                        ),
                    ))
                };
            }
        }
        Err(self.blame(index, format_args!("its discrete states do not settle at t = {time} s")))
    }

    pub fn leave_event(&mut self, index: usize) -> Result {
        if std::mem::take(&mut self.of[index].is_in_event) {
            self.equations(index).leave_event()
        } else {
            Ok(())
        }
    }

    pub fn name(&self, index: usize) -> &str {
        self.network.nodes[index].name()
    }

    pub fn blame(&self, index: usize, cause: impl std::fmt::Display) -> Error {
        Error::simulation(format!("`{}`: {cause}", self.name(index)))
    }
}

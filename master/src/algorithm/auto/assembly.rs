//! Builds a group from its members and the wires between them.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use fmuloop_solver::ode::{Solver, SolverMemory, Sparsity};
use fmuloop_standard::Type;
use fmuloop_standard::description::{Causality, Unknown, Variability};

use super::FEWEST_STEPS;
use super::equations::{Program, Programs};
use super::events::Events;
use super::group::Group;
use super::member::Members;
use super::roles::{Role, Roles};
use super::sequence::Sequencer;
use super::trace::Trace;
use super::watch::{Purpose, Watch, observed_within};
use crate::Result;
use crate::plan::Plan;
use crate::system::{Port, Source, System};

const DEFAULT_TOLERANCE: f64 = 1e-8;
/// A dead time bounds the step, but not below this share of the run.
const SHORTEST_BOUND: f64 = 1e-6;

pub struct Assembly<'a> {
    system: &'a System,
    plan: &'a Plan,
    roles: &'a Roles,
    sequencer: &'a Sequencer<'a>,
    group_of: HashMap<usize, usize>,
    /// For each component, the wires that leave it for a member of any group.
    followers: Vec<Vec<(Port, Port)>>,
    /// The outputs that another group follows, in the order of their traces.
    traced: Vec<Port>,
}

impl<'a> Assembly<'a> {
    pub fn new(
        system: &'a System,
        plan: &'a Plan,
        roles: &'a Roles,
        sequencer: &'a Sequencer,
    ) -> Self {
        let groups = plan.schedule.groups.iter().enumerate();
        let group_of = HashMap::<_, _>::from_iter(
            groups.flat_map(|(at, it)| it.iter().map(move |&index| (index, at))),
        );
        let (mut followers, mut traced) = (vec![Vec::new(); roles.of.len()], BTreeSet::new());
        for (output, input) in system.links() {
            if let (Some(from), Some(to)) =
                (group_of.get(&output.component), group_of.get(&input.component))
            {
                followers[output.component].push((output, input));
                traced.extend((from != to).then_some(output));
            }
        }
        Self {
            system,
            plan,
            roles,
            sequencer,
            group_of,
            followers,
            traced: traced.into_iter().collect(),
        }
    }

    pub fn traces(&self, members: &Members) -> Vec<Trace> {
        self.traced.iter().map(|&output| Trace::new(members.network.slots.of(output))).collect()
    }

    pub fn group(&self, components: &[usize], members: &mut Members) -> Result<Group> {
        let (system, profiles, clock) = (self.system, &self.plan.profiles, &self.plan.clock);
        let mut nominals = Vec::new();
        for (rank, &index) in components.iter().enumerate() {
            members.of[index].rank = rank;
            members.of[index].states = nominals.len()..nominals.len() + profiles[index].states;
            nominals.extend(members.nominals(index)?);
        }
        let those = |is_wanted: &dyn Fn(usize) -> bool| {
            Vec::from_iter(components.iter().copied().filter(|&it| is_wanted(it)))
        };
        let with_states = those(&|index| profiles[index].states > 0);
        let with_indicators = those(&|index| members.of[index].indicators > 0);
        let within = observed_within(system, components);
        let observes_within = |index| within.iter().any(|it| it.0 == index);
        let observers = those(&|index| self.observation(index).is_some() || observes_within(index));
        let watched = self.watched(components);
        let controlled = self.controlled(components, &with_states);

        let wired = components.iter().flat_map(|&index| &self.followers[index]).map(|wire| wire.0);
        for output in
            wired.filter(|&output| self.is_continuous(output)).chain(controlled.iter().copied())
        {
            let slot = members.network.slots.of(output);
            members.of[output.component].add_followed(system.variable(output).reference, slot);
        }
        let program =
            |outputs: &mut dyn Iterator<Item = Port>, sinks: &[usize]| -> Result<Program> {
                let needed = self.needed_for(outputs.map(|output| output.component), sinks);
                Ok(Program::new(self.sequencer.stages(needed, members.network)?, sinks))
            };
        let own = |output: &Port| {
            self.group_of.get(&output.component) == self.group_of.get(&components[0])
        };
        let lookers =
            Vec::from_iter(BTreeSet::from_iter(with_indicators.iter().chain(&observers).copied()));
        let everything = self.sequencer.stages(components.iter().copied(), members.network)?;
        let slot = |output: &Port| members.network.slots.of(*output);
        let sources =
            components.iter().flat_map(|&index| self.wires_into(index)).map(|(output, _)| output);
        let imports = BTreeSet::from_iter(
            sources.filter(|it| !own(it)).filter_map(|it| self.traced.binary_search(&it).ok()),
        );
        let programs = Programs {
            by_question: [
                program(&mut [].into_iter(), &with_states)?,
                program(&mut controlled.iter().copied(), &[])?,
                program(&mut watched.keys().copied().filter(own), &lookers)?,
                Program::new(everything.clone(), components),
            ],
            values: Vec::with_capacity(controlled.len()),
            controlled: controlled.iter().map(|output| (slot(output), 0.0)).collect(),
            imports: imports.into_iter().collect(),
        };
        let slots =
            BTreeMap::from_iter(watched.iter().map(|(output, &purpose)| (slot(output), purpose)));
        let watch =
            Watch::new(with_indicators, within.clone(), slots.into_iter().collect(), members);

        let span = clock.span;
        let delays =
            observers.iter().map(|&index| profiles[index].dead_time).filter(|&it| it > 0.0);
        // A step may be a little longer than was proposed, and must not outrun the recorded past.
        let delay = delays.reduce(f64::min).map(|delay| (0.98 * delay).max(SHORTEST_BOUND * span));
        let given =
            system.experiment.max_step.as_ref().map_or(span / FEWEST_STEPS, |step| step.seconds);
        let stiff_below = with_states
            .iter()
            .map(|&index| profiles[index].stiff_below_step)
            .fold(f64::MAX, f64::min);
        let tolerances = components.iter().filter_map(|&index| system.tolerance_of(index));
        let tolerance =
            system.experiment.tolerance.unwrap_or(tolerances.fold(DEFAULT_TOLERANCE, f64::min));
        let solver = Solver::for_group(
            nominals.clone(),
            self.sparsity(components, members),
            !(watch.is_empty() && observers.is_empty()),
        );
        Ok(Group {
            components: components.to_vec(),
            solver: solver.stiff_below_step(if stiff_below > 0.0 { stiff_below } else { f64::MAX }),
            memory: SolverMemory::new(stiff_below < 0.0),
            tolerance: tolerance.clamp(1e-14, 1e-2),
            longest_step: delay.map_or(given, |delay| delay.min(given)),
            span,
            programs,
            events: Events::new(everything, &self.roles.of),
            watch,
            keeps_past: delay.is_some() || !within.is_empty(),
            observers,
            exports: (0..self.traced.len()).filter(|&at| own(&self.traced[at])).collect(),
            time: clock.start,
            states: nominals,
            shares: Vec::new(),
            picked: Vec::new(),
            rough_steps: 0,
            retake: None,
            chatter: Default::default(),
        })
    }

    /// The wires from members of any group.
    fn wires_into(&self, component: usize) -> impl Iterator<Item = (Port, Port)> {
        self.system.components[component].sources.iter().filter_map(move |(&variable, source)| {
            match source {
                Source::Output { port, .. } if self.roles.of[port.component] == Role::Solved => {
                    Some((*port, Port { component, variable }))
                }
                _ => None,
            }
        })
    }

    fn is_within_group(&self, (output, input): &(Port, Port)) -> bool {
        self.group_of[&output.component] == self.group_of[&input.component]
    }

    fn is_continuous(&self, output: Port) -> bool {
        let variable = self.system.variable(output);
        variable.ty == Type::Real && variable.variability == Variability::Continuous
    }

    /// The members to read for these to be read, and for the sinks to get all their inputs.
    fn needed_for(&self, read: impl Iterator<Item = usize>, sinks: &[usize]) -> HashSet<usize> {
        let wires = |index| {
            self.wires_into(index)
                .filter(|wire| self.is_within_group(wire) && self.is_continuous(wire.0))
        };
        let for_sinks =
            sinks.iter().flat_map(|&index| wires(index)).map(|(output, _)| output.component);
        let (mut pending, mut needed) = (Vec::from_iter(read.chain(for_sinks)), HashSet::new());
        while let Some(index) = pending.pop() {
            if needed.insert(index) {
                let direct =
                    wires(index).filter(|(_, input)| self.roles.order.direct.contains(input));
                pending.extend(direct.map(|(output, _)| output.component));
            }
        }
        needed
    }

    /// What one of our FMUs has to be shown of its inputs between the ends of a step.
    fn observation(&self, index: usize) -> Option<Purpose> {
        let (spec, profile) = (&self.system.components[index], &self.plan.profiles[index]);
        let only_remembers =
            !profile.is_static && profile.states + spec.fmu.description.event_indicators == 0;
        let purpose = if profile.dead_time > 0.0 {
            Some(Purpose::Values)
        } else {
            only_remembers.then_some(Purpose::Extremes)
        };
        purpose.filter(|_| profile.is_certain && self.roles.has_moving_input(spec))
    }

    fn watched(&self, components: &[usize]) -> BTreeMap<Port, Purpose> {
        let mut watched = BTreeMap::new();
        let mut add = |output: Port, purpose: Purpose| {
            let known = watched.entry(output).or_insert(purpose);
            *known = purpose.max(*known);
        };
        for &index in components {
            let is_source =
                self.plan.profiles[index].states == 0 && self.wires_into(index).next().is_none();
            for wire in &self.followers[index] {
                if !self.is_within_group(wire) {
                    add(wire.0, Purpose::Values);
                } else if is_source
                    && self.plan.profiles[wire.1.component].states == 0
                    && self.is_continuous(wire.0)
                {
                    add(wire.0, Purpose::Shape);
                }
            }
            if let Some(purpose) = self.observation(index) {
                let outputs = self.wires_into(index).map(|(output, _)| output);
                outputs
                    .filter(|&output| self.is_continuous(output))
                    .for_each(|output| add(output, purpose));
            }
        }
        watched
    }

    /// The outputs that may be a difference: between an input and a state, or between two inputs.
    fn controlled(&self, components: &[usize], with_states: &[usize]) -> Vec<Port> {
        let mut outputs = Vec::new();
        for &component in components.iter().filter(|_| !with_states.is_empty()) {
            let (spec, profile) =
                (&self.system.components[component], &self.plan.profiles[component]);
            let direct = spec.sources.keys().filter(|&&variable| {
                self.roles.order.direct.contains(&Port { component, variable })
            });
            if direct.count() + profile.states.min(1) > 1 {
                let ports = spec
                    .fmu
                    .indices(Causality::Output)
                    .map(|variable| Port { component, variable });
                let is_read = |port: &Port| {
                    self.plan.recorded.contains(port)
                        || self.followers[component].iter().any(|it| it.0 == *port)
                };
                outputs.extend(ports.filter(|&port| self.is_continuous(port)).filter(is_read));
            }
        }
        outputs
    }

    fn sparsity(&self, components: &[usize], members: &Members) -> Sparsity {
        let structures = HashMap::<_, _>::from_iter(
            components.iter().map(|&index| (index, self.structure(index))),
        );
        let mut sparsity = Vec::new();
        for &index in components.iter().filter(|&&index| !members.of[index].states.is_empty()) {
            let (mut pending, mut passed, mut driven) =
                (vec![index], HashSet::new(), BTreeSet::new());
            while let Some(source) = pending.pop() {
                for (_, input) in
                    self.followers[source].iter().filter(|wire| self.is_within_group(wire))
                {
                    let first = members.of[input.component].states.start;
                    driven.extend(
                        structures[&input.component].driven.iter().map(|rate| first + rate),
                    );
                    if self.roles.order.direct.contains(input) && passed.insert(input.component) {
                        pending.push(input.component);
                    }
                }
            }
            let (first, structure) = (members.of[index].states.start, &structures[&index]);
            for (state, rates) in structure.rates.iter().enumerate() {
                let mut all = if structure.shows[state] { driven.clone() } else { BTreeSet::new() };
                all.extend(rates.iter().chain([&state]).map(|rate| first + rate));
                sparsity.push(all.into_iter().collect());
            }
        }
        sparsity
    }

    fn structure(&self, index: usize) -> Structure {
        let (description, count) =
            (&self.system.components[index].fmu.description, self.plan.profiles[index].states);
        let derivatives = &description.derivatives[..count];
        let states = derivatives.iter().map(|it| description.variables[it.index].derivative_of);
        let position: HashMap<usize, usize> =
            states.zip(0..).filter_map(|(state, at)| Some((state?, at))).collect();
        let states_of = |unknown: &Unknown| match &unknown.dependencies {
            Some(known) if position.len() == count => {
                known.iter().filter_map(|it| position.get(it).copied()).collect()
            }
            _ => Vec::from_iter(0..count),
        };
        let mut structure = Structure {
            rates: vec![Vec::new(); count],
            shows: vec![false; count],
            driven: Vec::new(),
        };
        for (rate, unknown) in derivatives.iter().enumerate() {
            states_of(unknown).into_iter().for_each(|state| structure.rates[state].push(rate));
            let is_driven = description.annotation.is_some()
                || unknown
                    .dependencies
                    .as_ref()
                    .is_none_or(|known| known.iter().any(|it| !position.contains_key(it)));
            structure.driven.extend(is_driven.then_some(rate));
        }
        for (output, _) in &self.followers[index] {
            let unlisted = Unknown { index: output.variable, dependencies: None };
            let listed = description.outputs.iter().find(|it| it.index == output.variable);
            let itself = position.get(&output.variable).copied();
            states_of(listed.unwrap_or(&unlisted))
                .into_iter()
                .chain(itself)
                .for_each(|state| structure.shows[state] = true);
        }
        structure
    }
}

/// What a description says of one member's dependencies, by the positions of its states.
struct Structure {
    /// For each state, the rates that depend on it.
    rates: Vec<Vec<usize>>,
    /// For each state, whether an output that is followed depends on it.
    shows: Vec<bool>,
    /// The rates that depend on an input.
    driven: Vec<usize>,
}

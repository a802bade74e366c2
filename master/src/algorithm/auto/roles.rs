//! How each component takes part under `auto`.
//!
//! A signal is *held* if it changes only at communication points, as a sampled block's output does,
//! and *moving* otherwise. Only a moving signal into a component with dynamics calls for a shared
//! solver. Everything else is run in a cheaper way that is just as exact.

use std::collections::HashSet;

use fmuloop_standard::description::{Causality, Interface, Variability, Variable};

use crate::plan::{AlgebraicLoop, Order, Profiles, feedthrough_inputs};
use crate::system::{ComponentSpec, Port, Source, System};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// Co-simulates on the clock's grid, as other tools' FMUs do.
    Stepped,
    /// Co-simulates from one of its own ticks to the next.
    Sampled,
    /// Has only held inputs and is only sampled, so it co-simulates between communication points.
    Alone,
    /// Runs by Model Exchange, and is evaluated only at communication points.
    Evaluated,
    /// Runs by Model Exchange, under the solver of a group.
    Solved,
}

impl Role {
    pub fn is_exchanged(self) -> bool {
        matches!(self, Self::Evaluated | Self::Solved)
    }
}

pub struct Roles {
    pub of: Vec<Role>,
    /// Whether a component's outputs may change between communication points.
    pub moves: Vec<bool>,
    has_clocks: bool,
    /// Its loops that are among components that run by Model Exchange are solved, not cut.
    pub order: Order,
    /// The loops through components that co-simulate.
    pub cut_loops: Vec<AlgebraicLoop>,
}

impl Roles {
    pub fn new(system: &System, profiles: &Profiles) -> Self {
        let sources = system.sources().filter(|(_, it)| !matches!(it, Source::Constant { .. }));
        let inputs =
            sources.map(|(port, _)| port).chain(system.experiment.changes.iter().map(|it| it.port));
        let wired = HashSet::<_>::from_iter(
            inputs.chain(system.links().map(|link| link.0)).map(|it| it.component),
        );
        let specs = system.components.values().enumerate();
        let mut of =
            Vec::from_iter(specs.map(|(index, spec)| first_role(spec, wired.contains(&index))));
        let (order, cut_loops) = order(system, profiles, &of);
        // A tick within an algebraic loop has to be redone, which only Model Exchange allows.
        for &component in order.loops.iter().flat_map(|found| &found.components) {
            if of[component] == Role::Sampled {
                of[component] = Role::Evaluated;
            }
        }
        let has_clocks = system.components.values().any(|it| it.fmu.has_clocks());
        let mut roles = Self { moves: vec![false; of.len()], has_clocks, of, order, cut_loops };
        roles.find_moving(system, profiles);
        roles.spare_solvers(system, profiles);
        roles
    }

    /// Whether it co-simulates to every communication point, those between the clock's included.
    /// It does so to meet its own time events, or to give a tick of any FMU's clock a fresh input.
    pub fn steps_off_grid(&self, system: &System, component: usize) -> bool {
        let ComponentSpec { fmu, step, .. } = &system.components[component];
        let can_vary = fmu.capabilities().is_ok_and(|can| can.variable_step);
        self.of[component] == Role::Stepped
            && step.is_none()
            && can_vary
            && (self.has_clocks || fmu.uses_event_mode())
    }

    pub fn is_moving(&self, source: &Source) -> bool {
        match source {
            Source::Constant { .. } => false,
            Source::Column { holds, .. } => !holds,
            Source::Output { port, .. } => self.moves[port.component],
        }
    }

    pub fn has_moving_input(&self, component: &ComponentSpec) -> bool {
        component.sources.values().any(|source| self.is_moving(source))
    }

    fn find_moving(&mut self, system: &System, profiles: &Profiles) {
        let mut consumers = vec![Vec::new(); self.of.len()];
        system
            .links()
            .for_each(|(output, input)| consumers[output.component].push(input.component));
        let is_continuous =
            |it: &Variable| it.variability == Variability::Continuous && it.derivative_of.is_none();
        let moves_by_itself = |&index: &usize| {
            let (spec, profile) = (&system.components[index], &profiles[index]);
            let only_switches = spec.fmu.answers_queries()
                && spec.fmu.has_only_discrete_outputs()
                && !spec
                    .fmu
                    .indices(Causality::Local)
                    .any(|it| is_continuous(&spec.fmu.variables()[it]))
                && profile.states + spec.fmu.description.event_indicators == 0;
            !(profile.is_static || only_switches) || self.has_moving_input(spec)
        };
        let mut pending = Vec::from_iter((0..self.of.len()).filter(moves_by_itself));
        while let Some(index) = pending.pop() {
            if self.of[index] == Role::Solved && !std::mem::replace(&mut self.moves[index], true) {
                pending.extend(&consumers[index]);
            }
        }
    }

    /// Leaves a solver to those that need one, and to all that these follow.
    fn spare_solvers(&mut self, system: &System, profiles: &Profiles) {
        let wired = system.sources().filter(|(_, it)| !matches!(it, Source::Constant { .. }));
        let changing =
            wired.map(|(port, _)| port).chain(system.experiment.changes.iter().map(|it| it.port));
        let changing =
            changing.chain(system.experiment.importer.iter().flat_map(|it| &it.direct).copied());
        // Co-Simulation cannot show what these do to the outputs before the next step has ended.
        let acts_at_once = |port: &Port| {
            self.order.direct.contains(port) || system.variable(*port).causality != Causality::Input
        };
        let answers_at_once: HashSet<usize> =
            changing.filter(acts_at_once).map(|port| port.component).collect();
        let needs_solver = |&index: &usize| {
            let spec = &system.components[index];
            let is_asked = spec.interface.is_some()
                || system.experiment.max_step.is_some()
                || !spec.fmu.answers_queries()
                || spec.fmu.first_interface() == Interface::ModelExchange;
            !profiles[index].is_static
                && (is_asked || self.has_moving_input(spec) || answers_at_once.contains(&index))
        };
        let mut pending = Vec::from_iter((0..self.of.len()).filter(needs_solver));
        let mut is_needed = vec![false; self.of.len()];
        while let Some(index) = pending.pop() {
            if self.moves[index] && !std::mem::replace(&mut is_needed[index], true) {
                pending.extend(sources_of(&system.components[index]));
            }
        }
        for (index, role) in self.of.iter_mut().enumerate() {
            if *role == Role::Solved && !is_needed[index] {
                let has_dynamics = self.moves[index] && !profiles[index].is_static;
                *role = if has_dynamics { Role::Alone } else { Role::Evaluated };
            }
        }
    }
}

/// The components whose outputs it gets.
pub fn sources_of(component: &ComponentSpec) -> impl Iterator<Item = usize> {
    component.sources.values().filter_map(|source| match source {
        Source::Output { port, .. } => Some(port.component),
        _ => None,
    })
}

fn first_role(spec: &ComponentSpec, is_wired: bool) -> Role {
    let (fmu, description) = (&spec.fmu, &spec.fmu.description);
    let is_sampled =
        fmu.answers_queries() && description.annotation.as_ref().is_some_and(|it| it.is_sampled);
    // A packed system on its own is best left to the master inside it.
    let is_ours =
        fmu.answers_queries() || is_wired && description.packed.is_some_and(|it| it.is_solved);
    let is_free = is_ours && spec.step.is_none() && description.model_exchange.is_some();
    let usual =
        if is_free && !is_sampled { Interface::ModelExchange } else { fmu.first_interface() };
    match spec.interface.unwrap_or(usual) {
        Interface::ModelExchange if is_sampled => Role::Evaluated,
        Interface::ModelExchange => Role::Solved,
        Interface::CoSimulation if is_sampled && is_free => Role::Sampled,
        Interface::CoSimulation => Role::Stepped,
    }
}

/// The order, and the loops that have to be cut because a step cannot be redone.
fn order(system: &System, profiles: &Profiles, roles: &[Role]) -> (Order, Vec<AlgebraicLoop>) {
    let is_stepped = |component: usize| roles[component] == Role::Stepped;
    let interface =
        |it| if is_stepped(it) { Interface::CoSimulation } else { Interface::ModelExchange };
    let mut direct = feedthrough_inputs(system, profiles, interface);
    // A parameter declares no feedthrough, so it has to be assumed.
    direct.extend(system.links().map(|(_, input)| input).filter(|&input| {
        roles[input.component].is_exchanged()
            && system.variable(input).causality != Causality::Input
    }));
    let mut cut_loops = Order::new(system, direct.clone()).loops;
    cut_loops.retain(|found| found.components.iter().any(|&component| is_stepped(component)));
    for found in &mut cut_loops {
        if !found.components.iter().all(|&component| is_stepped(component)) {
            let within: HashSet<usize> = found.components.iter().copied().collect();
            let closes_loop = |&(output, input): &(Port, Port)| {
                is_stepped(input.component)
                    && direct.contains(&input)
                    && [output, input].iter().all(|port| within.contains(&port.component))
            };
            found.cut = system.links().filter(closes_loop).map(|(_, input)| input).collect();
        }
        found.cut.iter().for_each(|input| _ = direct.remove(input));
    }
    let mut order = Order::new(system, direct);
    order.direct.extend(order.loops.iter().flat_map(|found| &found.cut));
    (order, cut_loops)
}

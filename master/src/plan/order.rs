//! Who steps before whom, and which inputs wait for their source's new value.
//!
//! An input that feeds through to an output is *direct*: the output at the end of a step needs the
//! input's value at that same instant, so its source has to step first. Where such inputs form a
//! loop, no order will do, and some of them are cut.

use std::collections::{BTreeSet, HashMap, HashSet};

use fmuloop_standard::description::Interface;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use super::profile::Profiles;
use crate::archive::Fmu;
use crate::system::{Port, Source, System};

pub struct Order {
    pub components: Vec<usize>,
    /// The inputs that get their value at the end of the step.
    pub direct: HashSet<Port>,
    pub loops: Vec<AlgebraicLoop>,
    /// For each component, the length of the longest chain of components that it waits for.
    pub levels: Vec<usize>,
}

pub struct AlgebraicLoop {
    /// They stand together in the order, and stand here as they do there.
    pub components: Vec<usize>,
    /// The inputs that would be direct, but for closing the loop.
    pub cut: Vec<Port>,
}

impl Order {
    /// No component waits for another.
    pub fn as_declared(system: &System) -> Self {
        let count = system.components.len();
        let (components, levels) = ((0..count).collect(), vec![0; count]);
        Self { components, direct: HashSet::new(), loops: Vec::new(), levels }
    }

    /// Only the inputs that the system itself names under `feedthrough` are direct.
    pub fn by_stated_feedthrough(system: &System) -> Self {
        let stated = system.components.values().enumerate().flat_map(|(component, spec)| {
            spec.feedthrough.iter().flatten().map(move |&variable| Port { component, variable })
        });
        match HashSet::from_iter(stated) {
            direct if direct.is_empty() => Self::as_declared(system),
            direct => Self::new(system, direct),
        }
    }

    /// For components that all co-simulate.
    pub fn by_feedthrough(system: &System, profiles: &Profiles) -> Self {
        Self::new(system, feedthrough_inputs(system, profiles, |_| Interface::CoSimulation))
    }

    pub fn new(system: &System, direct: HashSet<Port>) -> Self {
        let count = system.components.len();
        let mut order = Self { components: Vec::new(), direct, ..Self::as_declared(system) };
        let mut waits_for = vec![Vec::new(); count];
        for (input, source) in system.sources().filter(|(input, _)| order.direct.contains(input)) {
            if let Source::Output { port, .. } = source {
                waits_for[input.component].push((port.component, input));
            }
        }
        let edges = waits_for.iter().flatten().map(|&(source, input)| (source, input.component));
        for group in strongly_connected(count, edges) {
            let cut = order.add_group(system, &group, &waits_for);
            if !cut.is_empty() {
                let components = order.components[order.components.len() - group.len()..].to_vec();
                order.loops.push(AlgebraicLoop { components, cut });
            }
        }
        for &component in &order.components {
            let direct =
                waits_for[component].iter().filter(|(_, input)| order.direct.contains(input));
            order.levels[component] =
                direct.map(|&(source, _)| order.levels[source] + 1).max().unwrap_or(0);
        }
        order
    }

    /// Each component's position.
    pub fn ranks(&self) -> Vec<usize> {
        let mut ranks = vec![0; self.components.len()];
        self.components.iter().enumerate().for_each(|(rank, &component)| ranks[component] = rank);
        ranks
    }

    /// Orders components that wait for each other, and returns the inputs that had to be held for
    /// it. Ties go by name, so that the order in the file does not matter.
    fn add_group(
        &mut self,
        system: &System,
        group: &[usize],
        waits_for: &[Vec<(usize, Port)>],
    ) -> Vec<Port> {
        // For each component not yet placed: the others that wait for it, and how many it waits for.
        let mut pending: HashMap<usize, (Vec<usize>, usize)> =
            group.iter().map(|&component| (component, Default::default())).collect();
        for &component in group {
            for (source, _) in &waits_for[component] {
                if let Some((followers, _)) = pending.get_mut(source) {
                    followers.push(component);
                    pending.entry(component).or_default().1 += 1;
                }
            }
        }
        let urgency = |component: usize, cuts: usize| {
            let reluctance = reluctance_to_cut(&system.components[component].fmu);
            (cuts > 0, reluctance, cuts, system.component_name(component), component)
        };
        let mut queue: BTreeSet<_> =
            pending.iter().map(|(&component, &(_, cuts))| urgency(component, cuts)).collect();
        let mut held = Vec::new();
        while let Some((.., next)) = queue.pop_first() {
            let open = waits_for[next].iter().filter(|(source, _)| pending.contains_key(source));
            held.extend(open.map(|&(_, input)| input));
            self.components.push(next);
            for follower in pending.remove(&next).unwrap_or_default().0 {
                if let Some((_, cuts)) = pending.get_mut(&follower) {
                    queue.remove(&urgency(follower, *cuts));
                    *cuts -= 1;
                    queue.insert(urgency(follower, *cuts));
                }
            }
        }
        held.iter().for_each(|input| _ = self.direct.remove(input));
        held
    }
}

/// Where a loop is best cut, lowest first. A plant that only claims feedthrough is more common
/// than one that has it, and a sampled controller has it for certain.
fn reluctance_to_cut(fmu: &Fmu) -> (bool, bool) {
    (fmu.description.derivatives.is_empty(), fmu.has_only_discrete_outputs())
}

/// Where a description leaves `dependencies` out, every input may feed through. Under Model
/// Exchange it costs only time to assume so. Under Co-Simulation the input would get its value a
/// step early, which makes a loop look more stable than it is.
pub fn feedthrough_inputs(
    system: &System,
    profiles: &Profiles,
    interface: impl Fn(usize) -> Interface,
) -> HashSet<Port> {
    let (mut described, mut ports) = (HashMap::new(), HashSet::new());
    for (component, first) in system.first_of_same_fmu().into_iter().enumerate() {
        let (spec, interface) = (&system.components[component], interface(component));
        let port = |&variable: &usize| Port { component, variable };
        if let Some(given) = &spec.feedthrough {
            ports.extend(given.iter().map(port));
        } else if profiles[component].feeds_through {
            let inputs = described.entry((first, interface)).or_insert_with(|| {
                let mut inputs = match interface {
                    Interface::CoSimulation => spec.fmu.declared_feedthrough_inputs(),
                    Interface::ModelExchange => spec.fmu.feedthrough_inputs(),
                };
                // A tick samples what its sources have at that very instant.
                inputs.extend(spec.fmu.clocked_inputs());
                inputs
            });
            ports.extend(inputs.iter().map(port));
        }
    }
    ports
}

/// Groups the nodes that depend on each other, with each group after those it depends on. An edge
/// leads from a node to one that depends on it.
pub fn strongly_connected(
    nodes: usize,
    edges: impl Iterator<Item = (usize, usize)>,
) -> Vec<Vec<usize>> {
    let mut graph = DiGraph::<(), ()>::new();
    (0..nodes).for_each(|_| _ = graph.add_node(()));
    graph.extend_with_edges(edges.map(|(from, to)| (NodeIndex::new(to), NodeIndex::new(from))));
    kosaraju_scc(&graph)
        .into_iter()
        .map(|group| group.into_iter().map(NodeIndex::index).collect())
        .collect()
}

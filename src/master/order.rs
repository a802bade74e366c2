//! Who steps before whom, and which inputs wait for their source's new value.

use std::collections::{BTreeSet, HashMap, HashSet};

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use super::shapes::Shapes;
use crate::Error;
use crate::archive::Fmu;
use crate::error::quoted_list;
use crate::system::{Algorithm, Port, Source, System};

pub struct Order {
    pub components: Vec<usize>,
    /// The inputs that get their value at the end of the step.
    pub direct: HashSet<Port>,
    /// The inputs that would, but for closing an algebraic loop.
    pub cut: HashSet<Port>,
    /// For each component, the length of the longest chain of components that it waits for.
    pub levels: Vec<usize>,
}

impl Order {
    pub fn new(system: &System, shapes: &Shapes, warnings: &mut Vec<Error>) -> Self {
        let count = system.components.len();
        let algorithm = system.experiment.algorithm;
        let mut order = Self {
            components: Vec::new(),
            direct: feedthrough_inputs(system, shapes),
            cut: HashSet::new(),
            levels: vec![0; count],
        };
        let mut waits_for = vec![Vec::new(); count];
        for (input, source) in system.sources().filter(|(input, _)| order.direct.contains(input)) {
            if let Source::Output { port, .. } = source {
                waits_for[input.component].push((port.component, input));
            }
        }
        let edges = waits_for.iter().flatten().map(|&(source, input)| (source, input.component));
        for group in groups_in_order(count, edges) {
            let held = order.add_group(system, &group, &waits_for);
            if !held.is_empty() && algorithm != Algorithm::Iterative {
                let names: BTreeSet<_> =
                    group.iter().map(|&component| system.component_name(component)).collect();
                let delayed = match algorithm {
                    Algorithm::Jacobi => "every wire".to_owned(),
                    _ => quoted_list(held.iter().map(|&input| system.port_name(input))),
                };
                let message = format!(
                    "an algebraic loop runs through {}; it is cut by a delay of one step at {delayed}",
                    quoted_list(names)
                );
                let warning =
                    Error::input(message).help("the algorithm `iterative` solves it instead");
                warnings.push(warning.at(system.place_of(held[0].component)));
            }
            order.cut.extend(held);
        }
        if algorithm == Algorithm::Jacobi {
            return Self { components: (0..count).collect(), direct: HashSet::new(), ..order };
        }
        for &component in &order.components {
            let direct =
                waits_for[component].iter().filter(|(_, input)| order.direct.contains(input));
            order.levels[component] =
                direct.map(|&(source, _)| order.levels[source] + 1).max().unwrap_or(0);
        }
        order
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
    (fmu.description.derivatives.is_empty(), fmu.is_sampled())
}

fn feedthrough_inputs(system: &System, shapes: &Shapes) -> HashSet<Port> {
    let mut inputs: Vec<HashSet<usize>> = Vec::new();
    let mut ports = HashSet::new();
    for (component, first) in system.first_of_same_fmu().into_iter().enumerate() {
        let fmu = &system.components[component].fmu;
        inputs.push(if first == component { fmu.feedthrough_inputs() } else { HashSet::new() });
        if shapes.feeds_through(component) {
            ports.extend(inputs[first].iter().map(|&variable| Port { component, variable }));
        }
    }
    ports
}

/// Groups the nodes that depend on each other, with each group after those it depends on. An edge
/// leads from a node to one that depends on it.
pub fn groups_in_order(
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

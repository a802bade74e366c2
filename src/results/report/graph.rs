//! What a diagram shows of a system: boxes, and one line from each box to each that it drives.

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

use fmuloop_master::system::Connector;
use fmuloop_standard::description::Causality;
use indexmap::{IndexMap, IndexSet};

use crate::results::series::family;
use crate::system::{Port, Source, Wired};

/// Beyond so many boxes, components that differ only by a number share one.
const MAX_UNFOLDED: usize = 12;
/// A box shows so many of its inputs that are constants, and of its outputs that lead nowhere.
const MAX_LOOSE_ENDS: usize = 3;

#[derive(Default)]
pub struct Node {
    pub title: String,
    pub subtitle: String,
    /// For the style sheet: a component, a fold of several, or a table.
    pub class: &'static str,
    pub is_sampled: bool,
    pub inputs: IndexSet<String>,
    pub outputs: IndexSet<String>,
}

/// One of a node's inputs or outputs.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Pin {
    pub node: usize,
    pub row: usize,
}

/// An output with the inputs that it drives.
#[derive(Default)]
pub struct Net {
    pub inputs: Vec<Pin>,
    /// The wires that it stands for.
    pub wires: Vec<String>,
    pub is_bundle: bool,
}

pub struct Graph {
    pub nodes: Vec<Node>,
    pub nets: BTreeMap<Pin, Net>,
}

/// The wires from one node to another: the names at both ends, and each wire in words.
#[derive(Default)]
struct Bundle {
    ends: [IndexSet<String>; 2],
    wires: Vec<String>,
}

impl Graph {
    pub fn of(system: &Wired, is_used: &dyn Fn(Port) -> bool) -> Self {
        let (mut nodes, homes) = nodes(system);
        let name = |port: Port| {
            let Some(subsystem) = system.subsystem_of(system.component_name(port.component)) else {
                return system.variable_name(port).to_owned();
            };
            let is_its_port = |(path, it): &(&String, &Connector)| {
                path.rsplit_once('.').is_some_and(|it| it.0 == subsystem)
                    && it.ends.iter().any(|end| end.port == port)
            };
            let path = system.connectors.iter().take(1000).find(is_its_port).map(|it| it.0.clone());
            path.unwrap_or_else(|| system.port_name(port))[subsystem.len() + 1..].to_owned()
        };
        let mut bundles = IndexMap::<(usize, usize), Bundle>::new();
        let mut add = |from: usize, output: String, input: Port| {
            let bundle = bundles.entry((from, homes[input.component])).or_default();
            bundle.ends[0].insert(output);
            bundle.ends[1].insert(name(input));
            let source =
                system.source(input).map(|it| system.describe(input, it)).unwrap_or_default();
            bundle.wires.push(format!("{source} → {}", system.port_name(input)));
        };
        for (output, input) in system.links().filter(|link| is_used(link.1)) {
            let (from, to) = (homes[output.component], homes[input.component]);
            if from != to || nodes[from].class != "fold" {
                add(from, name(output), input);
            }
        }
        let mut tables = IndexSet::new();
        for (input, selection) in system.selections() {
            add(
                nodes.len() + tables.insert_full(&selection.table.path).0,
                selection.column().label(),
                input,
            );
        }
        nodes.extend(tables.into_iter().map(|path| Node {
            title: path.file_name().unwrap_or_default().to_string_lossy().into_owned(),
            subtitle: "table".to_owned(),
            class: "table",
            ..Node::default()
        }));

        let mut nets = BTreeMap::<Pin, Net>::new();
        for ((from, to), Bundle { ends, wires }) in bundles {
            let is_bundle = wires.len() > 1;
            let [output, input] = ends.each_ref().map(label);
            let output = add_pin(&mut nodes[from].outputs, output, ends[0].len() > 1);
            let input = add_pin(&mut nodes[to].inputs, input, true);
            let net = nets.entry(Pin { node: from, row: output }).or_default();
            net.inputs.push(Pin { node: to, row: input });
            net.wires.extend(wires);
            net.is_bundle |= is_bundle;
        }
        let wired = HashSet::<Port>::from_iter(system.links().map(|link| link.0));
        for (component, spec) in system.components.values().enumerate() {
            let node = &mut nodes[homes[component]];
            let ports = |causality| {
                let ports =
                    spec.fmu.indices(causality).map(|variable| Port { component, variable });
                ports.filter(|&port| node.class != "fold" && is_used(port))
            };
            let is_constant =
                |port: &Port| matches!(system.source(*port), Some(Source::Constant { .. }));
            let inputs =
                Vec::from_iter(ports(Causality::Input).filter(is_constant).take(MAX_LOOSE_ENDS));
            let outputs = Vec::from_iter(
                ports(Causality::Output).filter(|it| !wired.contains(it)).take(MAX_LOOSE_ENDS),
            );
            node.inputs.extend(inputs.into_iter().map(name));
            node.outputs.extend(outputs.into_iter().map(name));
        }
        Self { nodes, nets }
    }
}

/// The nodes, and for each component the one that shows it.
fn nodes(system: &Wired) -> (Vec<Node>, Vec<usize>) {
    let group = |folds_families: bool| {
        let mut groups = IndexMap::<_, Vec<usize>>::new();
        for (index, (name, component)) in system.components.iter().enumerate() {
            let subsystem = system.subsystem_of(name);
            let outermost = subsystem.unwrap_or(name);
            let name = if folds_families { family(outermost) } else { outermost.to_owned() };
            groups
                .entry((name, subsystem.is_none().then_some(Arc::as_ptr(&component.fmu))))
                .or_default()
                .push(index);
        }
        groups
    };
    let groups =
        Some(group(false)).filter(|it| it.len() <= MAX_UNFOLDED).unwrap_or_else(|| group(true));
    let mut homes = vec![0; system.components.len()];
    let node = |(index, ((name, fmu), members)): (usize, ((String, Option<_>), Vec<usize>))| {
        members.iter().for_each(|&member| homes[member] = index);
        let (first, count) = (&system.components[members[0]].fmu, members.len());
        let outermost =
            |member: usize| system.component_name(member).split('.').next().unwrap_or("");
        let is_one = members.iter().all(|&it| outermost(it) == outermost(members[0]));
        let (subtitle, class) = match (fmu, count) {
            (Some(_), 1) => (first.description.name.clone(), "component"),
            (Some(_), _) => (format!("{count} × {}", first.description.name), "fold"),
            (None, 1) => ("1 component".to_owned(), "fold"),
            (None, _) => (format!("{count} components"), "fold"),
        };
        let is_sampled =
            members.iter().all(|&it| system.components[it].fmu.has_only_discrete_outputs());
        let title = if is_one { outermost(members[0]).to_owned() } else { name };
        Node { title, subtitle, class, is_sampled, ..Node::default() }
    };
    (groups.into_iter().enumerate().map(node).collect(), homes)
}

fn label(names: &IndexSet<String>) -> String {
    match names.len() {
        1 => names[0].clone(),
        _ if names.iter().all(|name| family(name) == family(&names[0])) => family(&names[0]),
        count => format!("{} +{}", names[0], count - 1),
    }
}

/// Bundles of different wires may have the same label, and must not be joined for that.
fn add_pin(pins: &mut IndexSet<String>, mut label: String, is_its_own: bool) -> usize {
    while is_its_own && pins.contains(&label) {
        label.push(' ');
    }
    pins.insert_full(label).0
}

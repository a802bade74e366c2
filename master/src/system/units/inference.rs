//! Carries units along the wires, from the variables that have one to those that have none.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap, HashSet};

use fmuloop_standard::description::Causality;
use fmuloop_standard::{Type, TypedValue};

use super::Meaning;
use crate::system::{Port, Scale, Source, System, Value};

/// Why a unit passes from one root to another. Where two compete, the earlier reason wins.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reason {
    /// From an output to the input that a block's other variables refer to, such as a measurement.
    Measured,
    /// From an input back to what drives it.
    Driven,
    /// Across a gain of 1, which may also stand between two different quantities.
    UnitGain,
    /// From an output to any other input.
    Fed,
}

/// Two roots that have the same unit, in the direction of the signal.
pub struct Link {
    pub from: Port,
    pub to: Port,
    /// The input, if it is a wire.
    pub wire: Option<Port>,
    /// Whether a sum or a change of sign lies between them, which may leave a difference.
    pub is_sum: bool,
    /// Whether a port lies between them, whose unit each side gets in place of the other's.
    pub has_port: bool,
}

/// A unit that a root takes from a port.
pub struct Offer<'a> {
    pub root: Port,
    pub name: &'a str,
    /// None for the port of the variable itself, which counts only where no wire tells the unit.
    pub reason: Option<Reason>,
}

/// A number by which a block multiplies an input on its way to an output.
pub struct Gain {
    pub parameter: Port,
    pub from: Port,
    pub to: Port,
    /// NaN if it is written with a unit, and so converts by itself.
    pub value: f64,
    /// Whether it is one weight of a sum.
    pub is_term: bool,
    /// Whether the output is the integral.
    pub is_per_time: bool,
}

impl Gain {
    pub fn passes_unit(&self) -> bool {
        self.value.abs() == 1.0 && !self.is_per_time
    }
}

impl System {
    pub(super) fn unit_links(&self, gains: &[Gain]) -> Vec<Link> {
        // With a factor or an offset, the user has taken the units in hand.
        let wires = self.sources().filter_map(|(input, source)| match *source {
            Source::Output { port, written: Scale::NONE, converts_units: true, .. } => Some(Link {
                from: self.root(port)?,
                to: self.root(input)?,
                wire: Some(input),
                is_sum: false,
                has_port: false,
            }),
            _ => None,
        });
        let routed = self.routed_wires().filter(|(.., wire)| self.only_converts(wire));
        let routed = routed.filter_map(|(output, input, _)| {
            let (from, to) = (self.root(output)?, self.root(input)?);
            Some(Link { from, to, wire: Some(input), is_sum: false, has_port: true })
        });
        let across = gains.iter().filter(|gain| gain.passes_unit()).map(|gain| Link {
            from: gain.from,
            to: gain.to,
            wire: None,
            is_sum: gain.is_term || gain.value < 0.0,
            has_port: false,
        });
        wires.chain(routed).chain(across).collect()
    }

    pub(super) fn gains(&self, component: usize) -> Vec<Gain> {
        let spec = &self.components[component];
        // A controller's gain is 1 only until it is tuned.
        let annotation =
            spec.fmu.description.annotation.as_ref().filter(|it| it.feedback.is_none());
        let ratios = annotation
            .into_iter()
            .flat_map(|it| &it.unit_relations)
            .filter(|it| it.1.contains('/'));
        let mut found = Vec::new();
        for port in
            ratios.filter_map(|(name, _)| Some(Port { component, variable: spec.fmu.find(name)? }))
        {
            let written = match (self.source(port), &self.variable(port).start) {
                (Some(Source::Constant { written, .. }), _) => written.clone(),
                (None, Some(TypedValue::Real(number))) => Value::Number(*number),
                (None, _) => Value::Array(Vec::new()),
                _ => continue,
            };
            let has_terms = self.variable(port).ty == Type::String;
            let gains = written.items().unwrap_or(vec![written]);
            let terms = if has_terms { spec.fmu.indices(Causality::Input).count() } else { 1 };
            let changes_scale = has_terms && spec.sources.values().any(is_zero_of_celsius);
            for term in (0..terms).filter(|_| !changes_scale) {
                let value = gains.get(term).map_or(1.0, |it| it.as_number().unwrap_or(f64::NAN));
                if let Some(relation) = self.relation(port, term)
                    && let (Some(to), Some(from)) = (relation.of, relation.per)
                    && (!has_terms || self.source(from).is_some())
                {
                    let (is_term, is_per_time) = (has_terms, relation.is_per_time);
                    found.push(Gain { parameter: port, from, to, value, is_term, is_per_time });
                }
            }
        }
        found
    }

    /// The meaning of every root that a statement, a port or a variable's own unit leads to, and
    /// the offers that were taken for want of any other unit.
    pub(super) fn spread_units<'a>(
        &self,
        links: &[Link],
        offers: &[Offer<'a>],
        mut known: HashMap<Port, Meaning>,
    ) -> (HashMap<Port, Meaning>, Vec<(Port, &'a str)>) {
        let differences = self.declared_differences(links);
        let meaning = |root: Port, name: &str| Meaning {
            name: name.into(),
            unit: self.components[root.component].fmu.unit(name),
            owner: None,
            is_difference: differences.contains(&root),
            is_loose: false,
        };
        let stated =
            self.stated_units().into_iter().filter(|it| self.variable(it.0).unit.is_none());
        known.extend(stated.map(|(root, name)| (root, meaning(root, name))));
        let offered = offers.iter().map(|it| (it.reason, it.root, meaning(it.root, it.name)));
        let lending = Vec::from_iter(links.iter().filter(|link| !link.has_port));
        let (known, taken) = self.lend(&lending, &Vec::from_iter(offered), known);
        (known, taken.into_iter().map(|it| (offers[it].root, offers[it].name)).collect())
    }

    /// The roots that are joined to a variable that is declared a difference. The name of a unit
    /// does not say that.
    fn declared_differences(&self, links: &[Link]) -> HashSet<Port> {
        let is_declared = |root| self.own_meaning(root).is_some_and(|it| it.is_difference);
        let ends = links.iter().flat_map(|link| [link.from, link.to]);
        if !ends.filter(|&root| self.variable(root).relative).any(is_declared) {
            return HashSet::new();
        }
        let wires = Vec::from_iter(links.iter().filter(|link| !link.is_sum));
        let (meanings, _) = self.lend(&wires, &[], HashMap::new());
        meanings.into_iter().filter(|it| it.1.is_difference).map(|it| it.0).collect()
    }

    fn lend(
        &self,
        links: &[&Link],
        offered: &[(Option<Reason>, Port, Meaning)],
        stated: HashMap<Port, Meaning>,
    ) -> (HashMap<Port, Meaning>, Vec<usize>) {
        let mut neighbours = HashMap::<Port, Vec<(Reason, usize, Port)>>::new();
        for (index, link) in links.iter().enumerate() {
            let (onward, back) = match link.wire {
                Some(input) if input == link.to => (Reason::Measured, Reason::Driven),
                Some(_) => (Reason::Fed, Reason::Driven),
                None => (Reason::UnitGain, Reason::UnitGain),
            };
            neighbours.entry(link.from).or_default().push((onward, index, link.to));
            neighbours.entry(link.to).or_default().push((back, index, link.from));
        }
        let is_stated = HashSet::<Port>::from_iter(stated.keys().copied());
        let mut known = stated;
        known.extend(neighbours.keys().filter_map(|&port| Some((port, self.own_meaning(port)?))));
        let offers = |lender: Port| {
            let offers = neighbours.get(&lender).into_iter().flatten();
            offers.map(move |&(reason, link, borrower)| Reverse((reason, link, borrower, lender)))
        };
        let mut waiting = BinaryHeap::from_iter(known.keys().flat_map(|&it| offers(it)));
        // The offers of ports are numbered after the links.
        waiting.extend(
            offered
                .iter()
                .zip(links.len()..)
                .filter_map(|(&(reason, root, _), at)| Some(Reverse((reason?, at, root, root)))),
        );
        let mut last_resorts = (0..offered.len()).filter(|&it| offered[it].0.is_none());
        let mut taken = Vec::new();
        loop {
            let (at, borrower, lender) = match waiting.pop() {
                Some(Reverse((_, at, borrower, lender))) => (at, borrower, lender),
                None => match last_resorts.find(|&it| !known.contains_key(&offered[it].1)) {
                    Some(index) => {
                        taken.push(index);
                        (links.len() + index, offered[index].1, offered[index].1)
                    }
                    None => break,
                },
            };
            if !known.contains_key(&borrower) {
                let lent = match links.get(at) {
                    Some(link) => {
                        let lent = &known[&lender];
                        Meaning { is_loose: lent.is_loose || link.is_sum, ..lent.clone() }
                    }
                    None => offered[at - links.len()].2.clone(),
                };
                known.insert(borrower, lent);
                waiting.extend(offers(borrower));
            }
        }
        // A block cannot convert, so it takes its output's unit and leaves that to the wire into it.
        for &&Link { from, to, .. } in links.iter().filter(|link| link.wire.is_none()) {
            let unit = |root| known.get(&root).and_then(|it| it.unit);
            let is_free = !is_stated.contains(&from) && self.variable(from).unit.is_none();
            if is_free
                && unit(from)
                    .zip(unit(to))
                    .is_some_and(|(a, b)| a != b && a.measures_the_same_as(&b))
            {
                let is_loose = known[&from].is_loose;
                known.insert(from, Meaning { is_loose, ..known[&to].clone() });
            }
        }
        (known, taken)
    }
}

/// The roots that lie downstream of any of these.
pub fn downstream(links: &[Link], mut waiting: Vec<Port>) -> HashSet<Port> {
    let mut targets = HashMap::<Port, Vec<Port>>::new();
    links.iter().for_each(|link| targets.entry(link.from).or_default().push(link.to));
    let mut reached = HashSet::new();
    while let Some(port) = waiting.pop() {
        if reached.insert(port) {
            waiting.extend(targets.get(&port).into_iter().flatten());
        }
    }
    reached
}

/// A sum with this constant turns one scale of temperature into another.
fn is_zero_of_celsius(source: &Source) -> bool {
    let is_near = |number: f64| (273.0..=273.2).contains(&number.abs());
    matches!(source, Source::Constant { written, .. } if written.as_number().is_some_and(is_near))
}

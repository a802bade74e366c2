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
}

impl System {
    pub(super) fn unit_links(&self) -> Vec<Link> {
        // With a factor or an offset, the user has taken the units in hand.
        let wires = self.sources().filter_map(|(input, source)| match *source {
            Source::Output { port, written: Scale::NONE, converts_units: true, .. } => Some(Link {
                from: self.root(port)?,
                to: self.root(input)?,
                wire: Some(input),
                is_sum: false,
            }),
            _ => None,
        });
        wires.chain((0..self.components.len()).flat_map(|it| self.unit_gains(it))).collect()
    }

    fn unit_gains(&self, component: usize) -> Vec<Link> {
        let spec = &self.components[component];
        // A controller's gain is 1 only until it is tuned.
        let annotation =
            spec.fmu.description.annotation.as_ref().filter(|it| it.feedback.is_none());
        let ratios = annotation
            .into_iter()
            .flat_map(|it| &it.unit_relations)
            .filter(|it| it.1.contains('/'));
        let mut links = Vec::new();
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
                let gain = gains.get(term).map_or(Some(1.0), Value::as_number);
                if let Some(relation) = self.relation(port, term).filter(|it| !it.is_per_time)
                    && let (Some(to), Some(from), Some(gain @ (1.0 | -1.0))) =
                        (relation.of, relation.per, gain)
                    && (!has_terms || self.source(from).is_some())
                {
                    links.push(Link { from, to, wire: None, is_sum: has_terms || gain < 0.0 });
                }
            }
        }
        links
    }

    /// The meaning of every root that `stated` or a variable's own unit leads to.
    pub(super) fn spread_units(
        &self,
        links: &[Link],
        stated: HashMap<Port, Meaning>,
    ) -> HashMap<Port, Meaning> {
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
        let mut known = stated;
        known.extend(neighbours.keys().filter_map(|&port| Some((port, self.own_meaning(port)?))));
        let offers = |lender: Port| {
            let offers = neighbours.get(&lender).into_iter().flatten();
            offers.map(move |&(reason, link, borrower)| Reverse((reason, link, borrower, lender)))
        };
        let mut waiting = BinaryHeap::from_iter(known.keys().flat_map(|&it| offers(it)));
        while let Some(Reverse((_, link, borrower, lender))) = waiting.pop() {
            if !known.contains_key(&borrower) {
                let lent = &known[&lender];
                let is_loose = lent.is_loose || links[link].is_sum;
                known.insert(borrower, Meaning { is_loose, ..lent.clone() });
                waiting.extend(offers(borrower));
            }
        }
        known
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

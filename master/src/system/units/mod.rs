//! The units of variables that declare none, such as a general block's signals.
//!
//! A model says which of its variables share a unit: a PID's setpoint has that of its measurement.
//! One variable, the root, stands for each such group. Wires carry units from root to root, and a
//! quantity is then converted to the unit of its variable's root. Where no unit arrives, a quantity
//! is taken in SI, with a warning if that changes its number.

mod inference;
mod money;
mod quantities;
mod relation;

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;

use fmuloop_standard::{Type, Unit};

use super::value::parse_unit;
use super::{Port, Scale, Signal, Source, System};
use crate::error::{Problems, require};
use crate::{Error, Result};
use inference::{Link, downstream};

const MAX_WARNINGS: usize = 20;

#[derive(Default)]
pub struct Inferred {
    /// By root.
    meanings: HashMap<Port, Meaning>,
    /// The roots whose numbers are known to be in their unit, so that they may be converted.
    firm: HashSet<Port>,
    /// By account.
    currencies: HashMap<Port, &'static str>,
    /// Components without a wire beside others that have some, such as a source that a table has
    /// replaced. Their units change no other number.
    left_over: HashSet<usize>,
}

#[derive(Clone)]
struct Meaning {
    name: Arc<str>,
    /// None if nothing defines the name.
    unit: Option<Unit>,
    /// The variable that has it as its own, unless the system states it.
    owner: Option<Port>,
    is_difference: bool,
    /// Whether it came through a sum, and so may be a temperature or a difference of two.
    is_loose: bool,
}

/// The first reason to doubt each component's units.
#[derive(Default)]
pub struct Doubts(BTreeMap<usize, Error>);

impl Doubts {
    fn add(&mut self, port: Port, doubt: Error) {
        self.0.entry(port.component).or_insert(doubt);
    }

    pub fn into_warnings(self, system: &System) -> Vec<Error> {
        let placed =
            self.0.into_iter().map(|(component, doubt)| doubt.at(system.place_of(component)));
        placed.take(MAX_WARNINGS).collect()
    }
}

impl System {
    /// States the unit of a variable that has none. For a vector or a matrix, of one column.
    pub fn state_unit(&mut self, port: Port, column: usize, unit: &str) -> Result {
        let (name, variable) = (self.port_name(port), self.variable(port));
        if let Some(own) = &variable.unit {
            require!(self.names_currency(port, unit), "`{name}` has a unit of its own, {own}");
            self.components[port.component].units.insert(port.variable, unit.to_owned());
            return Ok(());
        }
        parse_unit(unit)?;
        let root = self.relation(port, column).and_then(|it| it.same_as());
        let root = root.filter(|&root| self.variable(root).unit.is_none()).ok_or_else(|| {
            Error::input(format!("`{name}` takes no unit by itself"))
                .help("state those of the inputs and outputs")
        })?;
        let stated = self.components[port.component]
            .units
            .entry(root.variable)
            .or_insert_with(|| unit.to_owned());
        require!(stated == unit, "`{name}` shares its unit with a variable in {stated}");
        Ok(())
    }

    /// The unit of a signal's numbers: its own, or else the one that was inferred.
    pub fn unit_of(&self, signal: Signal) -> Option<String> {
        let own = self.shown(signal).unit.as_deref();
        let inferred = || {
            Some(
                &*self
                    .meaning_of(signal)
                    .filter(|it| !it.is_loose || it.unit.is_none_or(|it| it.offset == 0.0))?
                    .name,
            )
        };
        own.or_else(inferred).map(|unit| self.in_currency(signal.port, unit))
    }

    /// The unit in which to show a signal to people, and how to get there from its own.
    pub fn display_of(&self, signal: Signal) -> (String, Scale) {
        let owner = match self.meaning_of(signal) {
            _ if self.own_look(signal).is_some() => None,
            _ if self.variable(signal.port).unit.is_some() => Some(signal.port),
            meaning => meaning.and_then(|it| it.owner),
        };
        let shown = owner.and_then(|owner| {
            let (variable, fmu) = (self.variable(owner), &self.components[owner.component].fmu);
            let name = variable.display_unit.as_deref()?;
            let scale = Scale::from(fmu.display_scale(variable, name)?);
            let may_be_difference = owner != signal.port
                && (self.variable(signal.port).relative
                    || self.meaning_of(signal).is_some_and(|it| it.is_loose));
            (scale.offset == 0.0 || !may_be_difference)
                .then(|| (self.in_currency(signal.port, name), scale))
        });
        shown.unwrap_or_else(|| {
            (self.unit_of(signal).filter(|unit| unit != "1").unwrap_or_default(), Scale::NONE)
        })
    }

    fn meaning_of(&self, signal: Signal) -> Option<&Meaning> {
        self.inferred
            .meanings
            .get(&self.root(signal.port)?)
            .filter(|_| self.own_look(signal).is_none())
    }

    fn in_currency(&self, port: Port, unit: &str) -> String {
        let code =
            self.root(port).and_then(|root| self.inferred.currencies.get(&self.account(root)));
        code.map_or_else(|| unit.to_owned(), |code| unit.replace(money::NOMINAL, code))
    }

    fn own_meaning(&self, port: Port) -> Option<Meaning> {
        let (variable, fmu) = (self.variable(port), &self.components[port.component].fmu);
        let name = variable.unit.as_deref()?;
        let (unit, owner) = (fmu.unit(name), Some(port));
        Some(Meaning {
            name: name.into(),
            unit,
            owner,
            is_difference: variable.relative,
            is_loose: false,
        })
    }

    /// By `units`, and by ports that have a unit which their variables lack.
    fn stated_units(&self) -> Vec<(Port, &str)> {
        let by_ports = self.connectors.values().flat_map(|connector| {
            let unit = connector.own.as_ref().and_then(|look| look.unit.as_deref());
            let ends = connector.ends.iter().filter(|end| end.scale == Scale::NONE);
            ends.filter_map(move |end| Some((self.root(end.port)?, unit?)))
        });
        let by_key = self.components.values().enumerate().flat_map(|(component, spec)| {
            spec.units.iter().map(move |(&variable, unit)| (Port { component, variable }, &**unit))
        });
        by_ports.filter(|(root, _)| self.variable(*root).unit.is_none()).chain(by_key).collect()
    }

    pub(super) fn settle_units(&mut self, doubts: &mut Doubts, problems: &mut Problems) {
        let (stated, mut quantities) = (self.stated_units(), self.written_units());
        let has_unit = |port: Port| self.variable(port).unit.is_some();
        let is_plain = stated.is_empty()
            && quantities.is_empty()
            && !self.links().any(|(output, input)| has_unit(output) || has_unit(input));
        if !is_plain {
            let mut meanings = self.inferred.meanings.clone();
            quantities.extend(stated.iter().map(|&(root, name)| (root, root, name.to_owned())));
            for &(root, name) in stated.iter().filter(|it| !has_unit(it.0)) {
                let unit = self.components[root.component].fmu.unit(name);
                meanings.insert(
                    root,
                    Meaning {
                        name: name.into(),
                        unit,
                        owner: None,
                        is_difference: false,
                        is_loose: false,
                    },
                );
            }
            let links = self.unit_links();
            let sure = links.iter().map(|link| link.from).filter(|&root| has_unit(root));
            let sure = sure
                .chain(quantities.iter().map(|it| it.1))
                .chain(self.inferred.firm.iter().copied());
            let mut currencies = self.inferred.currencies.clone();
            currencies.extend(self.currencies(&links, &quantities, problems));
            let (firm, meanings) =
                (downstream(&links, sure.collect()), self.spread_units(&links, meanings));
            let left_over = self.left_over();
            self.inferred = Arc::new(Inferred { meanings, firm, currencies, left_over });
            links.iter().for_each(|link| self.convert_along(link, doubts));
            self.doubt_default_prices(doubts);
        }
        self.settle_constants(doubts, problems);
    }

    fn left_over(&self) -> HashSet<usize> {
        let ends = self.links().flat_map(|(output, input)| [output.component, input.component]);
        let wired = HashSet::<usize>::from_iter(ends);
        (0..self.components.len()).filter(|it| !wired.is_empty() && !wired.contains(it)).collect()
    }

    /// A wire between two units converts if it is sure of the first. A gain of 1 cannot.
    fn convert_along(&mut self, link: &Link, doubts: &mut Doubts) {
        let [from, to] = [link.from, link.to].map(|root| self.inferred.meanings.get(&root));
        let (Some(from), Some(to)) = (from, to) else { return };
        let ends = link.wire.and_then(|input| match self.source(input)? {
            &Source::Output { port, .. } => Some([port, input].map(|it| self.variable(it))),
            _ => None,
        });
        if ends.is_some_and(|ends| ends.iter().all(|it| it.unit.is_some() || it.ty != Type::Real)) {
            return;
        }
        let is_difference = from.is_difference
            || to.is_difference
            || ends.is_some_and(|ends| ends.iter().any(|it| it.relative));
        let conversion =
            from.unit.zip(to.unit).and_then(|(from, to)| from.conversion_to(&to, is_difference));
        let conversion = conversion.map_or(Scale::NONE, Scale::from);
        let is_sure = self.inferred.firm.contains(&link.from)
            && (conversion.offset == 0.0 || !from.is_loose && !to.is_loose);
        match link.wire {
            Some(input) if is_sure || conversion == Scale::NONE => {
                let source = self.components[input.component].sources.get_mut(&input.variable);
                if let Some(Source::Output { total, .. }) = source {
                    *total = conversion;
                }
            }
            _ if conversion == Scale::NONE => {}
            _ => {
                let [first, second] = [link.from, link.to].map(|it| self.port_name(it));
                let message = format!(
                    "`{first}` counts in {} and `{second}` in {}, but the number passes between them as it is",
                    from.name, to.name
                );
                let help = "state the component's `units`, such as units = { u = \"K\" }, and its wires convert";
                doubts.add(
                    if link.wire.is_some() { link.from } else { link.to },
                    Error::input(message).help(help),
                );
            }
        }
    }
}

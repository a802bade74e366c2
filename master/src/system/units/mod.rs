//! The units of variables that declare none, such as a general block's signals.
//!
//! A model says which of its variables share a unit: a PID's setpoint has that of its measurement.
//! One variable, the root, stands for each such group. Wires carry units from root to root, and a
//! quantity is then converted to the unit of its variable's root. Where no unit arrives, a quantity
//! is taken in SI, with a warning if that changes its number.

mod bare_numbers;
mod inference;
mod money;
mod port_wires;
mod ports;
mod quantities;
mod relation;
mod temperatures;
mod wired_gains;

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;

use fmuloop_standard::{Type, Unit};

use super::value::parse_unit;
use super::{Port, Scale, Signal, Source, System};
use crate::error::{Problems, require};
use crate::text::rounded;
use crate::{Error, Result};
use inference::{Gain, Link, Reason, downstream};
use quantities::Written;

const MAX_WARNINGS: usize = 20;

#[derive(Default)]
pub struct Inferred {
    /// By root.
    meanings: HashMap<Port, Meaning>,
    /// The roots whose numbers are known to be in their unit, so that they may be converted.
    firm: HashSet<Port>,
    /// The constant terms of sums that are differences of temperature.
    differences: HashSet<Port>,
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

impl Meaning {
    fn may_be_difference(&self) -> bool {
        self.is_difference || self.is_loose
    }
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
            let is_plain = |it: &&Meaning| {
                !it.may_be_difference() || it.unit.is_none_or(|it| it.offset == 0.0)
            };
            Some(&*self.meaning_of(signal).filter(is_plain)?.name)
        };
        let ratio =
            || self.ratio_unit_of(signal.port).filter(|_| self.own_variable(signal).is_none());
        let unit = own.or_else(inferred).map(|unit| self.in_currency(signal.port, unit));
        unit.or_else(|| Some(ratio()?.0))
    }

    /// Whether a signal is a difference, whose conversion takes no offset. None if that is not known.
    pub fn is_difference(&self, signal: Signal) -> Option<bool> {
        let meaning = self.meaning_of(signal).filter(|_| self.shown(signal).unit.is_none());
        let is_difference = self.shown(signal).relative
            || meaning.is_some_and(|it| {
                it.is_difference || self.inferred.differences.contains(&signal.port)
            });
        (is_difference || !meaning.is_some_and(|it| it.is_loose)).then_some(is_difference)
    }

    /// The unit in which to show a signal to people, and how to get there from its own.
    pub fn display_of(&self, signal: Signal) -> (String, Scale) {
        let owner = match self.meaning_of(signal) {
            _ if self.own_variable(signal).is_some() => None,
            _ if self.variable(signal.port).unit.is_some() => Some(signal.port),
            meaning => meaning.and_then(|it| it.owner),
        };
        let shown = owner.and_then(|owner| {
            let (variable, fmu) = (self.variable(owner), &self.components[owner.component].fmu);
            let name = variable.display_unit.as_deref()?;
            let scale = Scale::from(fmu.display_scale(variable, name)?);
            let may_be_difference = owner != signal.port
                && (self.variable(signal.port).relative
                    || self.meaning_of(signal).is_some_and(Meaning::may_be_difference)
                    || self.inferred.differences.contains(&signal.port));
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
            .filter(|_| self.own_variable(signal).is_none())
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

    /// By `units`, and by inputs that take a share.
    fn stated_units(&self) -> Vec<(Port, &str)> {
        let by_key = self.components.values().enumerate().flat_map(|(component, spec)| {
            spec.units.iter().map(move |(&variable, unit)| (Port { component, variable }, &**unit))
        });
        let shares = self.links().map(|(_, input)| input).filter(|&input| self.is_share(input));
        shares.map(|input| (input, "1")).chain(by_key).collect()
    }

    fn all_gains(&self) -> Vec<Gain> {
        (0..self.components.len()).flat_map(|it| self.gains(it)).collect()
    }

    pub(super) fn settle_units(&mut self, doubts: &mut Doubts, problems: &mut Problems) {
        let (stated, mut quantities) = (self.stated_units(), self.written_units());
        let has_unit = |port: Port| self.variable(port).unit.is_some();
        let is_plain = stated.is_empty()
            && quantities.is_empty()
            && self.connectors.values().all(|it| it.unit().is_none())
            && !self.links().any(|(output, input)| has_unit(output) || has_unit(input));
        if !is_plain {
            quantities.extend(stated.iter().map(|&(root, name)| Written::stated(root, name)));
            quantities.extend(self.written_at_ports());
            let (gains, offers) = (self.all_gains(), self.offers_of_ports());
            let links = self.unit_links(&gains);
            let (meanings, taken) =
                self.spread_units(&links, &offers, self.inferred.meanings.clone());
            let fed = offers.iter().filter(|it| it.reason.is_some_and(|it| it != Reason::Driven));
            let sure = links.iter().map(|link| link.from).filter(|&root| has_unit(root));
            let sure = sure
                .chain(quantities.iter().map(|it| it.root))
                .chain(fed.map(|it| it.root))
                .chain(taken.iter().map(|it| it.0))
                .chain(self.inferred.firm.iter().copied());
            let mut inferred = Inferred {
                firm: downstream(&links, sure.collect()),
                meanings,
                differences: HashSet::new(),
                currencies: self.inferred.currencies.clone(),
                left_over: self.left_over(),
            };
            let currencies = self.currencies((&links, &gains), &quantities, doubts, problems);
            inferred.currencies.extend(currencies);
            self.tell_differences(&mut inferred, (&links, &gains), &quantities, doubts);
            self.inferred = Arc::new(inferred);
            links.iter().filter(|it| !it.has_port).for_each(|it| self.convert_along(it, doubts));
            gains.iter().for_each(|gain| self.doubt_gain(gain, doubts));
            self.settle_wired_gains(doubts, problems);
            self.doubt_default_prices(doubts);
            self.settle_ports(doubts, problems);
            self.settle_port_wires(doubts);
            self.follow_routes(problems);
            self.doubt_bare_numbers(doubts);
        }
        self.settle_constants(doubts, problems);
    }

    fn left_over(&self) -> HashSet<usize> {
        let ends = self.links().flat_map(|(output, input)| [output.component, input.component]);
        let wired = HashSet::<usize>::from_iter(ends);
        (0..self.components.len()).filter(|it| !wired.is_empty() && !wired.contains(it)).collect()
    }

    /// A gain between two units of one kind may be meant to convert them. It is doubted if it is
    /// nearer to 1 than to their ratio.
    fn doubt_gain(&self, gain: &Gain, doubts: &mut Doubts) {
        let [from, to] = [gain.from, gain.to].map(|root| self.inferred.meanings.get(&root));
        let (Some(from), Some(to)) = (from, to) else { return };
        let target = to.unit.map(|it| if gain.is_per_time { it.per(Unit::SECOND) } else { it });
        let is_difference = from.is_difference || to.is_difference || gain.is_per_time;
        let conversion =
            from.unit.zip(target).and_then(|(a, b)| a.conversion_to(&b, is_difference));
        let Some((factor, offset)) = conversion else { return };
        let distance = |from: f64| (gain.value / from).abs().ln().abs();
        let is_doubtful = distance(1.0) < distance(factor) || factor == 1.0 && offset != 0.0;
        if is_doubtful && !gain.passes_unit() && self.inferred.firm.contains(&gain.from) {
            let (name, output) = (self.port_name(gain.parameter), &self.variable(gain.to).name);
            let [from, to] = [(gain.from, from), (gain.to, to)]
                .map(|(root, it)| self.in_currency(root, &it.name));
            let message = format!("`{name}` is a plain number, so {from} is not converted to {to}");
            let help = match offset {
                0.0 => format!("give it a unit, as in \"{} %\"", rounded(100.0 * gain.value)),
                _ => format!("state units = {{ {output} = \"{from}\" }}, and the wire converts"),
            };
            doubts.add(gain.parameter, Error::input(message).help(help));
        }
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
                let [own, other] = [(link.from, from), (link.to, to)]
                    .map(|(root, it)| self.in_currency(root, &it.name));
                let message = format!(
                    "`{first}` counts in {own} and `{second}` in {other}, but the number passes between them as it is"
                );
                let help = format!(
                    "state the component's `units`, such as units = {{ u = \"{own}\" }}, and its wires convert"
                );
                doubts.add(
                    if link.wire.is_some() { link.from } else { link.to },
                    Error::input(message).help(help),
                );
            }
        }
    }
}

//! Finds the currency of each part of a system that money flows through, and keeps two apart.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use fmuloop_standard::{Type, currency};
use indexmap::IndexSet;
use petgraph::unionfind::UnionFind;

use super::Doubts;
use super::inference::{Gain, Link};
use super::quantities::Written;
use crate::error::{Problems, require};
use crate::system::value::split_quantity;
use crate::system::{Port, Scale, Source, System};
use crate::{Error, Result};

/// The currency that a model's units name where it works in any.
pub const NOMINAL: &str = "USD";

impl System {
    fn takes_any_currency(&self, component: usize) -> bool {
        self.components[component]
            .fmu
            .description
            .annotation
            .as_ref()
            .is_some_and(|it| it.any_currency)
    }

    fn own_currency(&self, port: Port) -> Option<&'static str> {
        self.variable(port).unit.as_deref().and_then(currency::of)
    }

    /// Whether `unit` is the variable's own, in a currency that its model can work in.
    pub(super) fn names_currency(&self, port: Port, unit: &str) -> bool {
        let in_nominal = currency::of(unit).map(|code| unit.replace(code, NOMINAL));
        self.takes_any_currency(port.component) && in_nominal == self.variable(port).unit
    }

    /// The entry of `units` that keeps a component's currency where its values become plain numbers.
    pub fn currency_to_state(&self, component: usize) -> Option<(Port, String)> {
        let code = self.inferred.currencies.get(&Port { component, variable: usize::MAX })?;
        let mut ports = self.ports_in(component..component + 1);
        let port = ports.find(|&port| *code != NOMINAL && self.own_currency(port).is_some())?;
        Some((port, self.unit_of(port.into())?))
    }

    /// What a root shares its currency with: all the money of a model that takes any is one.
    pub(super) fn account(&self, root: Port) -> Port {
        let is_shared =
            self.takes_any_currency(root.component) && self.own_currency(root).is_some();
        if is_shared { Port { variable: usize::MAX, ..root } } else { root }
    }

    /// A value that comes after settling has to be in the currency that was settled on.
    pub fn check_currency(&self, port: Port, quantity: &str) -> Result {
        let Some((_, Some(unit))) = split_quantity(quantity) else { return Ok(()) };
        let own = self.unit_of(port.into());
        if let Some((own, given)) = own.as_deref().and_then(currency::of).zip(currency::of(unit)) {
            let name = self.port_name(port);
            require!(
                own == given,
                "two currencies do not mix: `{name}` is in {own}, and this in {given}"
            );
        }
        Ok(())
    }

    pub(super) fn currencies(
        &self,
        (links, gains): (&[Link], &[Gain]),
        quantities: &[Written],
        doubts: &mut Doubts,
        problems: &mut Problems,
    ) -> HashMap<Port, &'static str> {
        // A factor may be a tax or a rate of exchange, so a currency passes it only by default.
        let mut scaled =
            Vec::from_iter(gains.iter().filter(|it| !it.passes_unit()).map(|it| (it.from, it.to)));
        let mut offered = Vec::new();
        for (input, source) in self.sources() {
            match source {
                Source::Output { port, written, .. } if *written != Scale::NONE => {
                    scaled.extend(self.root(*port).zip(self.root(input)));
                }
                Source::Column { selection, written, .. } if *written != Scale::NONE => {
                    offered.extend(self.root(input).zip(selection.unit().and_then(currency::of)));
                }
                _ => {}
            }
        }
        let wired = links.iter().flat_map(|link| [link.from, link.to]);
        let wired = wired.chain(scaled.iter().flat_map(|&(from, to)| [from, to]));
        let fixed = wired.clone().filter(|port| !self.takes_any_currency(port.component));
        let stated = Vec::from_iter(
            (quantities.iter().filter_map(|it| Some((it.port, it.root, currency::of(&it.unit)?))))
                .chain(fixed.filter_map(|port| Some((port, port, self.own_currency(port)?)))),
        );
        if stated.iter().all(|it| it.2 == NOMINAL) && offered.is_empty() {
            return HashMap::new();
        }
        let ends = wired.chain(stated.iter().map(|it| it.1)).chain(offered.iter().map(|it| it.0));
        let accounts = IndexSet::<Port>::from_iter(ends.map(|root| self.account(root)));
        let index = |root| accounts.get_index_of(&self.account(root)).expect("it was just listed");
        let mut groups = UnionFind::new(accounts.len());
        links.iter().for_each(|link| _ = groups.union(index(link.from), index(link.to)));

        let mut first = HashMap::new();
        for &(port, root, code) in &stated {
            let (other, earlier) = *first.entry(groups.find(index(root))).or_insert((port, code));
            if earlier != code {
                let (name, other) = (self.port_name(port), self.port_name(other));
                let message = format!(
                    "two currencies do not mix: `{other}` is in {earlier}, and `{name}` in {code}"
                );
                let help =
                    "give both in one, or exchange on a wire: { from = \"…\", factor = RATE }";
                problems.add(Error::input(message).help(help).at(self.place_of(port.component)));
            }
        }
        let mut onward = HashMap::<usize, Vec<Port>>::new();
        for &(from, to) in &scaled {
            onward.entry(groups.find(index(from))).or_default().push(to);
            offered.extend(first.get(&groups.find(index(from))).map(|it| (to, it.1)));
        }
        let mut assumed = HashMap::new();
        while let Some((root, code)) = offered.pop() {
            let group = groups.find(index(root));
            if let Entry::Vacant(free) = first.entry(group) {
                free.insert((root, code));
                assumed.extend((code != NOMINAL).then_some((group, code)));
                offered.extend(onward.get(&group).into_iter().flatten().map(|&to| (to, code)));
            }
        }
        for (at, account) in accounts.iter().enumerate().filter(|it| it.1.variable == usize::MAX) {
            assumed
                .get(&groups.find(at))
                .inspect(|code| self.doubt_currency(*account, code, doubts));
        }
        let currency =
            |(at, &account): (usize, &Port)| Some((account, first.get(&groups.find(at))?.1));
        accounts.iter().enumerate().filter_map(currency).collect()
    }

    fn doubt_currency(&self, account: Port, code: &str, doubts: &mut Doubts) {
        let ports = self.ports_in(account.component..account.component + 1);
        let priced =
            ports.filter(|&port| self.own_currency(port).is_some()).map(|it| self.variable(it));
        let Some((variable, unit)) =
            priced.filter_map(|it| Some((&it.name, it.unit.as_ref()?))).min_by_key(|it| it.1.len())
        else {
            return;
        };
        let (name, unit) = (self.component_name(account.component), unit.replace(NOMINAL, code));
        let message =
            format!("`{name}` gets {code} through a factor, which is taken not to exchange it");
        let help = format!("state its currency: units = {{ {variable} = \"{unit}\" }}");
        doubts.add(account, Error::input(message).help(help));
    }

    /// A model's own table of prices keeps its numbers in any currency.
    pub(super) fn doubt_default_prices(&self, doubts: &mut Doubts) {
        let foreign = self
            .inferred
            .currencies
            .iter()
            .filter(|it| it.0.variable == usize::MAX && *it.1 != NOMINAL);
        for (account, code) in foreign {
            for port in self.ports_in(account.component..account.component + 1) {
                let root = self.relation(port, 1).and_then(|it| it.same_as());
                if self.variable(port).ty == Type::String
                    && self.source(port).is_none()
                    && root.is_some_and(|root| self.own_currency(root).is_some())
                {
                    let message = format!(
                        "`{}` keeps its default in {NOMINAL}, which now counts as {code}",
                        self.port_name(port)
                    );
                    doubts.add(port, Error::input(message).help(format!("give it in {code}")));
                }
            }
        }
    }
}

//! Finds the currency of each part of a system that money flows through, and keeps two apart.

use std::collections::HashMap;

use fmuloop_standard::{Type, currency};
use indexmap::IndexSet;
use petgraph::unionfind::UnionFind;

use super::Doubts;
use super::inference::Link;
use crate::Error;
use crate::error::Problems;
use crate::system::{Port, System};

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

    /// `quantities` are the units that the system writes, with their variables and roots.
    pub(super) fn currencies(
        &self,
        links: &[Link],
        quantities: &[(Port, Port, String)],
        problems: &mut Problems,
    ) -> HashMap<Port, &'static str> {
        let wired = links.iter().flat_map(|link| [link.from, link.to]);
        let fixed = wired.filter(|port| !self.takes_any_currency(port.component));
        let stated = Vec::from_iter(
            (quantities
                .iter()
                .filter_map(|(port, root, unit)| Some((*port, *root, currency::of(unit)?))))
            .chain(fixed.filter_map(|port| Some((port, port, self.own_currency(port)?)))),
        );
        if stated.iter().all(|it| it.2 == NOMINAL) {
            return HashMap::new();
        }
        let ends =
            links.iter().flat_map(|link| [link.from, link.to]).chain(stated.iter().map(|it| it.1));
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
        let currency =
            |(at, &account): (usize, &Port)| Some((account, first.get(&groups.find(at))?.1));
        accounts.iter().enumerate().filter_map(currency).collect()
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

//! Tells temperatures from differences of temperature where signals are added up.
//!
//! "2 degC" is 275.15 K as a temperature and 2 K as a difference. Count a temperature as 1 and a
//! difference as 0: the weighted count of a sum's terms has to be one of the two again. That decides
//! what the sum is, and how its written terms were meant.

use std::collections::{HashMap, HashSet};

use fmuloop_standard::Unit;
use fmuloop_standard::description::Causality;
use indexmap::{IndexMap, IndexSet};
use petgraph::unionfind::UnionFind;

use super::inference::{Gain, Link};
use super::quantities::{COLDEST_LIKELY, Written};
use super::{Doubts, Inferred};
use crate::Error;
use crate::plan::strongly_connected;
use crate::system::{Port, Source, System};

/// Roots that wires join, and that are thus all temperatures or all differences.
#[derive(Clone, Copy, Default)]
struct Net {
    count: Option<f64>,
    /// What an input with a unit of its own expects.
    expected: Option<f64>,
    /// Whether those two rest on a bare K, which many FMUs also use for differences.
    is_assumed: bool,
    /// Of its quantities that read as temperatures, the one with the largest number.
    written: Option<(f64, Port)>,
    has_quantity: bool,
    is_in_sum: bool,
}

impl Net {
    fn note(&mut self, quantity: &Written) {
        let tells_kind = !quantity.is_difference && !quantity.number.is_nan();
        let Some(unit) = Unit::parse(&quantity.unit).filter(|_| tells_kind) else {
            return;
        };
        self.has_quantity = true;
        let size = quantity.number.abs();
        if (unit.offset != 0.0 || size * unit.factor >= COLDEST_LIKELY)
            && self.written.is_none_or(|(largest, _)| size > largest)
        {
            self.written = Some((size, quantity.port));
        }
    }
}

/// The weights and nets of its terms.
struct Sum {
    terms: Vec<(f64, usize)>,
    /// A change of sign is no reason to read a temperature as a difference.
    is_sign: bool,
}

impl System {
    /// Marks the differences among the inferred meanings.
    pub(super) fn tell_differences(
        &self,
        inferred: &mut Inferred,
        (links, gains): (&[Link], &[Gain]),
        quantities: &[Written],
        doubts: &mut Doubts,
    ) {
        let kelvin = Unit::parse("K").expect("a base unit");
        let all = inferred.meanings.iter();
        let thermal = all.filter(|it| it.1.unit.is_some_and(|it| it.measures_the_same_as(&kelvin)));
        let mut roots = IndexSet::<Port>::from_iter(thermal.map(|it| *it.0));
        roots.sort();
        let mut joined = UnionFind::new(roots.len());
        for link in links.iter().filter(|link| !link.is_sum) {
            let ends = roots.get_index_of(&link.from).zip(roots.get_index_of(&link.to));
            ends.inspect(|&(from, to)| _ = joined.union(from, to));
        }
        let net_of = |root: Port| Some(joined.find(roots.get_index_of(&root)?));
        let mut nets = vec![Net::default(); roots.len()];
        for (index, &root) in roots.iter().enumerate() {
            self.note_own_unit(root, &mut nets[joined.find(index)]);
        }

        let mut sums = IndexMap::<Port, Sum>::new();
        for gain in gains.iter().filter(|it| !it.is_per_time && (it.is_term || it.value == -1.0)) {
            if let (Some(term), Some(_)) = (net_of(gain.from), net_of(gain.to)) {
                let empty = || Sum { terms: Vec::new(), is_sign: !gain.is_term };
                sums.entry(gain.to).or_insert_with(empty).terms.push((gain.value, term));
            }
        }
        // A sum's constant term has the sum's root, and gets a net of its own.
        let mut constants = HashMap::new();
        for quantity in quantities {
            match (sums.get_mut(&quantity.root), net_of(quantity.root)) {
                (Some(sum), _) if !sum.is_sign && quantity.port != quantity.root => {
                    let net = *constants.entry(quantity.port).or_insert_with(|| {
                        nets.push(Net::default());
                        sum.terms.push((1.0, nets.len() - 1));
                        nets.len() - 1
                    });
                    nets[net].note(quantity);
                }
                (_, Some(net)) => nets[net].note(quantity),
                _ => {}
            }
        }

        let results = Vec::from_iter(sums.keys().filter_map(|&root| net_of(root)));
        let producers = HashMap::<usize, usize>::from_iter(results.iter().copied().zip(0..));
        let edges = sums.values().enumerate().flat_map(|(index, sum)| {
            let producers = &producers;
            sum.terms.iter().filter_map(move |term| Some((*producers.get(&term.1)?, index)))
        });
        for index in strongly_connected(sums.len(), edges).concat() {
            self.count_terms(&sums[index], results[index], &mut nets, doubts);
        }

        for (index, root) in roots.iter().enumerate() {
            let net = nets[joined.find(index)];
            if let Some(meaning) = inferred.meanings.get_mut(root)
                && net.is_in_sum
                && self.variable(*root).unit.is_none()
            {
                meaning.is_difference = net.count == Some(0.0);
                meaning.is_loose = !meaning.is_difference && net.count != Some(1.0);
            }
        }
        let differences = constants.iter().filter(|it| nets[*it.1].count == Some(0.0));
        inferred.differences = differences.map(|it| *it.0).collect();
        // Where the terms already make what the sum is, whatever is added later is a difference.
        for ((&root, sum), &result) in sums.iter().zip(&results).filter(|((_, it), _)| !it.is_sign)
        {
            let counts = sum.terms.iter().map(|&(weight, net)| Some(weight * nets[net].count?));
            let surplus = counts.sum::<Option<f64>>().zip(nets[result].count).map(|(a, b)| a - b);
            if surplus.is_some_and(|it| it.abs() < 1e-9) {
                let plain = self.constant_terms(root).filter(|it| !constants.contains_key(it));
                inferred.differences.extend(plain);
            }
        }
        let is_absolute = |root| net_of(root).is_some_and(|net| nets[net].expected == Some(1.0));
        self.doubt_heights(inferred, quantities, is_absolute, doubts);
    }

    fn constant_terms(&self, sum: Port) -> impl Iterator<Item = Port> {
        let parameters = self.components[sum.component].fmu.indices(Causality::Parameter);
        parameters.map(move |variable| Port { variable, ..sum }).filter(move |&port| {
            self.root(port) == Some(sum)
                && matches!(self.source(port), None | Some(Source::Constant { .. }))
        })
    }

    fn note_own_unit(&self, root: Port, net: &mut Net) {
        let (variable, Some(own)) = (self.variable(root), self.own_meaning(root)) else { return };
        let has_zero = own.unit.is_some_and(|it| it.offset != 0.0)
            || self.display_of(root.into()).1.offset != 0.0;
        let count = Some(f64::from(!variable.relative));
        net.is_assumed =
            !(has_zero || variable.relative) && (net.is_assumed || net.expected.is_none());
        net.expected = net.expected.or(count);
        if variable.causality == Causality::Output {
            net.count = net.count.or(count);
        }
    }

    fn count_terms(&self, sum: &Sum, result: usize, nets: &mut [Net], doubts: &mut Doubts) {
        let given = |net: &Net| net.count.or(net.expected);
        let (mut written, mut plain, mut total) = (Vec::new(), Vec::new(), 0.0);
        for &(weight, index) in &sum.terms {
            let net = &mut nets[index];
            if given(net).is_none() {
                written.extend(net.written.map(|(size, port)| (size, port, weight, index)));
                plain.extend((!net.has_quantity).then_some(weight));
            }
            net.count = given(net).or(net.has_quantity.then(|| f64::from(net.written.is_some())));
            net.is_in_sum = true;
            total += weight * net.count.unwrap_or(0.0);
        }
        let is_assumed =
            nets[result].is_assumed || sum.terms.iter().any(|it| nets[it.1].is_assumed);
        let is_sound = |count: f64| count.abs() < 1e-9 || (count - 1.0).abs() < 1e-9;
        let wanted = given(&nets[result]).unwrap_or(total.clamp(0.0, 1.0));
        // The smaller a number, the likelier that it is a difference.
        written.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (_, port, weight, index) in written.into_iter().filter(|_| !sum.is_sign) {
            if (total - weight - wanted).abs() < (total - wanted).abs() {
                if is_assumed {
                    let name = self.port_name(port);
                    let message = format!("`{name}` is taken as a difference of temperatures");
                    let help = "write it in K, as a difference or as a temperature";
                    doubts.add(port, Error::input(message).help(help));
                }
                (nets[index].count, total) = (Some(0.0), total - weight);
            }
        }
        // A plain number may be either, and so decides nothing unless only one reading is sound.
        let readings = plain.iter().map(|weight| total + weight).chain([total]);
        let sound =
            HashSet::<bool>::from_iter(readings.filter(|&it| is_sound(it)).map(|it| it > 0.5));
        let count = match Vec::from_iter(sound)[..] {
            _ if sum.is_sign => plain.is_empty().then_some(total),
            [only] => Some(f64::from(only)),
            [] => None,
            _ => given(&nets[result]),
        };
        (nets[result].count, nets[result].is_in_sum) = (count, true);
    }

    /// A step's height in degC, without an offset, starts from 0 K.
    fn doubt_heights(
        &self,
        inferred: &Inferred,
        quantities: &[Written],
        is_absolute: impl Fn(Port) -> bool,
        doubts: &mut Doubts,
    ) {
        for Written { port, root, unit, .. } in quantities.iter().filter(|it| it.is_difference) {
            let spec = &self.components[port.component];
            let is_level = |&variable: &usize| {
                let relation = self.relation(Port { variable, ..*port }, 0);
                relation.is_some_and(|it| !it.is_difference && it.same_as() == Some(*root))
            };
            let Some(meaning) = inferred.meanings.get(root).filter(|_| is_absolute(*root)) else {
                continue;
            };
            if Unit::parse(unit).zip(meaning.unit).is_some_and(|(it, own)| it.offset != own.offset)
                && spec.fmu.indices(Causality::Input).next().is_none()
                && !spec.sources.keys().any(is_level)
            {
                let (name, own) = (self.port_name(*port), &meaning.name);
                let message = format!("`{name}` is a difference, and here it counts from 0 {own}");
                let help = format!("give the level as well, such as offset = \"0 {unit}\"");
                doubts.add(*port, Error::input(message).help(help));
            }
        }
    }
}

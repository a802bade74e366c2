//! Warns where a block that passes no unit on turns 2 kW into 2 W.
//!
//! Nothing converts there, since a plain factor or coefficient may be meant to.

use std::collections::{BTreeMap, BTreeSet};

use fmuloop_standard::description::Causality;
use fmuloop_standard::{Type, Unit};

use super::relation::grouped;
use super::{Doubts, Meaning};
use crate::Error;
use crate::system::{Port, Source, System};

impl System {
    pub(super) fn doubt_bare_numbers(&self, doubts: &mut Doubts) {
        // By component, one input for each unit.
        let mut inputs = BTreeMap::<usize, BTreeMap<&str, Port>>::new();
        let mut outputs = BTreeSet::new();
        for (output, input) in self.links() {
            if let Some((meaning, _)) = self.firm_unit(input).filter(|_| self.is_unrelated(input)) {
                inputs.entry(input.component).or_default().insert(&meaning.name, input);
            }
            outputs.insert(output);
        }
        outputs.extend(self.inferred.meanings.keys());
        for output in outputs {
            let variable = self.variable(output);
            let is_open = variable.causality == Causality::Output
                && variable.unit.is_none()
                && self.root(output) == Some(output);
            let Some(inputs) = inputs.get(&output.component).filter(|_| is_open) else { continue };
            let doubt = match self.multiplies(output.component) {
                true => self.doubt_product(output),
                false => inputs.values().find_map(|&input| self.doubt_passage(input, output)),
            };
            doubt.into_iter().for_each(|doubt| doubts.add(output, doubt));
        }
    }

    fn firm_unit(&self, root: Port) -> Option<(&Meaning, Unit)> {
        let meaning = self.inferred.meanings.get(&root)?;
        self.inferred.firm.contains(&root).then_some((meaning, meaning.unit?))
    }

    /// Whether a model of ours says nothing of this input's unit.
    fn is_unrelated(&self, input: Port) -> bool {
        let (variable, fmu) = (self.variable(input), &self.components[input.component].fmu);
        let stem = |name: &'_ str| name.split('[').next().unwrap_or_default().to_owned();
        let own = stem(&variable.name);
        let is_ours = fmu.description.annotation.is_some()
            || fmu.description.packed.is_some()
            || fmu.interpreted.is_some();
        let relations = fmu.description.annotation.iter().flat_map(|it| &it.unit_relations);
        let mut named =
            relations.flat_map(|(name, text)| text.split([',', '/', ' ']).chain([name.as_str()]));
        is_ours && variable.unit.is_none() && !named.any(|name| stem(name) == own)
    }

    /// Without parameters, what a block makes of several unrelated signals is a product or a quotient.
    fn multiplies(&self, component: usize) -> bool {
        let fmu = &self.components[component].fmu;
        let mut inputs = fmu.indices(Causality::Input).map(|variable| Port { component, variable });
        fmu.interpreted.is_none()
            && fmu.description.packed.is_none()
            && fmu.indices(Causality::Parameter).next().is_none()
            && fmu.indices(Causality::Input).nth(1).is_some()
            && inputs.all(|it| self.variable(it).ty == Type::Real && self.is_unrelated(it))
    }

    fn doubt_product(&self, output: Port) -> Option<Error> {
        let spec = &self.components[output.component];
        let (mut unit, mut name, mut plain) = (Unit::ONE, String::new(), 1.0);
        let (mut factors, mut is_whole) = (Vec::new(), true);
        for (&variable, source) in &spec.sources {
            let input = Port { variable, ..output };
            let divides = self.variable(input).name == "divisor";
            match (source, self.firm_unit(input)) {
                (_, Some((meaning, own))) => {
                    unit = unit.per(if divides { own } else { Unit::ONE.per(own) });
                    name = match (&*name, divides) {
                        ("", false) => grouped(&meaning.name),
                        ("", true) => format!("1/{}", grouped(&meaning.name)),
                        (_, false) => format!("{name}.{}", grouped(&meaning.name)),
                        (_, true) => format!("{name}/{}", grouped(&meaning.name)),
                    };
                    factors.push(input);
                }
                (Source::Constant { written, .. }, _) if !written.has_quantity() => {
                    let number = written.as_number()?.abs();
                    plain *= if divides { 1.0 / number } else { number };
                }
                _ => is_whole = false,
            }
        }
        let meaning = self.inferred.meanings.get(&output).filter(|it| it.unit.is_some());
        let target = meaning.and_then(|it| it.unit).unwrap_or(Unit::ONE);
        let is_alike = meaning.is_some() && unit.measures_the_same_as(&target);
        let is_stated = meaning.is_some() && spec.units.contains_key(&output.variable);
        // A factor of which nothing is known may bring any unit along.
        if !is_alike && (is_stated || unit.factor == 1.0 && (!is_whole || plain != 1.0)) {
            return None;
        }
        let ratio = unit.factor / target.factor;
        if (ratio - 1.0).abs() < 1e-9 {
            let &[only] = &factors[..] else { return None };
            return self.doubt_passage(only, output).filter(|_| is_alike);
        }
        // As for a gain, a plain factor near the ratio is taken to be the conversion.
        if (plain / ratio).ln().abs() < plain.ln().abs() {
            return None;
        }
        let (own, taken) = (self.port_name(output), meaning.map_or("SI", |it| &it.name));
        let message = format!(
            "`{own}` comes out in {name}, but its number is taken as it is to be in {taken}"
        );
        Some(Error::input(message).help(self.help_to_state(output, &name)))
    }

    fn doubt_passage(&self, input: Port, output: Port) -> Option<Error> {
        let ((from, unit), to) = (self.firm_unit(input)?, self.inferred.meanings.get(&output)?);
        let conversion = unit.conversion_to(&to.unit?, from.is_difference || to.is_difference)?;
        let is_stated = self.components[output.component].units.contains_key(&output.variable);
        (conversion != (1.0, 0.0) && !is_stated).then(|| {
            let [first, second] = [input, output].map(|it| self.port_name(it));
            let message = format!(
                "`{first}` counts in {} and `{second}` in {}, but the block converts no units",
                from.name, to.name
            );
            Error::input(message).help(self.help_to_state(output, &from.name))
        })
    }

    fn help_to_state(&self, output: Port, unit: &str) -> String {
        let name = &self.variable(output).name;
        format!(
            "state its unit, such as units = {{ \"{name}\" = \"{unit}\" }}, and its wires convert"
        )
    }
}

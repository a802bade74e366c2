//! How the unit of a variable that has none follows from others of its component.

use fmuloop_standard::Type;

use crate::system::{Port, System};

/// Relations that refer to each other in a circle are given up after so many.
const MAX_CHAIN: usize = 8;

/// The unit of a variable, or of one column of a matrix: `of / per / time^seconds`.
#[derive(Clone, Copy)]
pub struct Relation {
    /// None for a time.
    pub of: Option<Port>,
    pub per: Option<Port>,
    pub is_per_time: bool,
    /// No offset applies to a difference.
    pub is_difference: bool,
}

impl Relation {
    /// The variable whose unit it simply has.
    pub fn same_as(&self) -> Option<Port> {
        self.of.filter(|_| self.per.is_none() && !self.is_per_time)
    }
}

/// A unit's name as a factor or a divisor in another.
pub fn grouped(name: &str) -> String {
    if name.contains(['.', '*', '/']) { format!("({name})") } else { name.to_owned() }
}

impl System {
    /// A Real without a stated relation has its own unit, whatever that may be.
    pub(super) fn relation(&self, port: Port, column: usize) -> Option<Relation> {
        let variable = self.variable(port);
        let itself =
            Relation { of: Some(port), per: None, is_per_time: false, is_difference: false };
        let stated = self.stated_relation(port, column);
        let relation = stated.or((variable.ty == Type::Real).then_some(itself))?;
        Some(Relation {
            of: relation.of.map(|of| self.end_of_chain(of)),
            per: relation.per.map(|per| self.end_of_chain(per)),
            is_difference: relation.is_difference || variable.relative,
            ..relation
        })
    }

    /// The variable that stands for all of its component that have the same unit as this one.
    pub(in crate::system) fn root(&self, port: Port) -> Option<Port> {
        self.relation(port, 0).filter(|_| self.variable(port).ty == Type::Real)?.same_as()
    }

    /// The unit of a Real, also where that is a ratio of others. None if one of them is not known.
    pub(super) fn full_unit_of(&self, port: Port) -> Option<String> {
        let relation = self.relation(port, 0)?;
        let name = |root: Port| match &self.variable(root).unit {
            Some(own) => Some(own.as_str()),
            None => self.inferred.meanings.get(&root).map(|it| &*it.name),
        };
        let mut unit = self.in_currency(relation.of?, name(relation.of?)?);
        if let Some(per) = relation.per {
            unit = format!("{unit}/{}", grouped(name(per)?));
        }
        Some(if relation.is_per_time { unit + "/s" } else { unit })
    }

    /// Whether it counts from 0 to 1, although it declares no unit and so takes any wire.
    pub(super) fn is_share(&self, port: Port) -> bool {
        let annotation = self.components[port.component].fmu.description.annotation.as_ref();
        annotation
            .and_then(|it| it.unit_relations.get(&self.variable(port).name))
            .is_some_and(|it| it == "1")
    }

    fn end_of_chain(&self, port: Port) -> Port {
        let next = |&port: &Port| self.stated_relation(port, 0)?.same_as();
        std::iter::successors(Some(port), next).take(MAX_CHAIN).last().unwrap_or(port)
    }

    fn stated_relation(&self, port: Port, column: usize) -> Option<Relation> {
        let (variable, fmu) = (self.variable(port), &self.components[port.component].fmu);
        let relations = &fmu
            .description
            .annotation
            .as_ref()
            .filter(|_| variable.unit.is_none())?
            .unit_relations;
        let (name, element) =
            match variable.name.strip_suffix(']').and_then(|it| it.split_once('[')) {
                Some((array, position)) => (array, position.parse::<usize>().ok()?.checked_sub(1)?),
                None => (&*variable.name, 0),
            };
        // The last entry of a list of columns stands for the rest.
        let (entry, text) = relations.get(name)?.split(',').enumerate().take(column + 1).last()?;
        let position = element + column - entry + 1;
        let find = |name: &str| {
            let found = fmu.find(name).or_else(|| fmu.find(&format!("{name}[{position}]")));
            found.map(|variable| Port { variable, ..port })
        };
        let (text, is_difference) =
            text.trim().strip_prefix("delta ").map_or((text, false), |it| (it, true));
        let mut names = text.split('/').map(str::trim);
        let of = match names.next()? {
            "time" => None,
            name => Some(find(name)?),
        };
        let mut relation = Relation { of, per: None, is_per_time: false, is_difference };
        for name in names {
            match name {
                "time" => relation.is_per_time = true,
                _ => relation.per = Some(find(name)?),
            }
        }
        Some(relation)
    }
}

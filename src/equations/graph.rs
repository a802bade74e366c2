//! All expressions of a model as one graph, in which equal ones are shared.
//!
//! A node's number is also its register in the program. Operands come before their result, so
//! going through nodes in order needs no recursion.

use std::collections::{HashMap, HashSet};

use fmuloop_fmu::internal::program::{Operation, Register};

pub type Id = Register;

/// How often a value may change.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    Constant,
    Parameter,
    Discrete,
    Continuous,
}

#[derive(Clone, Copy)]
pub enum Kind {
    /// A variable, or any other value that no operation computes.
    Leaf,
    Constant(f64),
    Apply(Operation, [Id; 3]),
}

#[derive(Clone, Copy)]
pub struct Node {
    pub kind: Kind,
    pub level: Level,
    /// The equation in which it first stood.
    pub source: u32,
}

#[derive(Default)]
pub struct Graph {
    pub nodes: Vec<Node>,
    /// The equation that is being worked on.
    pub source: u32,
    constants: HashMap<u64, Id>,
    applied: HashMap<(Operation, [Id; 3]), Id>,
}

impl std::ops::Index<Id> for Graph {
    type Output = Node;

    fn index(&self, id: Id) -> &Node {
        &self.nodes[id as usize]
    }
}

impl Graph {
    fn push(&mut self, kind: Kind, level: Level) -> Id {
        self.nodes.push(Node { kind, level, source: self.source });
        self.nodes.len() as Id - 1
    }

    pub fn leaf(&mut self, level: Level) -> Id {
        self.push(Kind::Leaf, level)
    }

    pub fn constant(&mut self, value: f64) -> Id {
        if let Some(&known) = self.constants.get(&value.to_bits()) {
            return known;
        }
        let id = self.push(Kind::Constant(value), Level::Constant);
        *self.constants.entry(value.to_bits()).or_insert(id)
    }

    pub fn value(&self, id: Id) -> Option<f64> {
        if let Kind::Constant(value) = self[id].kind { Some(value) } else { None }
    }

    pub fn is_leaf(&self, id: Id) -> bool {
        matches!(self[id].kind, Kind::Leaf)
    }

    pub fn unary(&mut self, operation: Operation, a: Id) -> Id {
        self.apply(operation, [a; 3])
    }

    pub fn binary(&mut self, a: Id, operation: Operation, b: Id) -> Id {
        self.apply(operation, [a, b, a])
    }

    pub fn select(&mut self, condition: Id, then: Id, otherwise: Id) -> Id {
        self.apply(Operation::Select, [condition, then, otherwise])
    }

    pub fn not(&mut self, a: Id) -> Id {
        let one = self.constant(1.0);
        self.binary(one, Operation::Subtract, a)
    }

    /// As in a program, `b` does not matter if `a` decides.
    pub fn and(&mut self, a: Id, b: Id) -> Id {
        let no = self.constant(0.0);
        self.select(a, b, no)
    }

    pub fn or(&mut self, a: Id, b: Id) -> Id {
        let yes = self.constant(1.0);
        self.select(a, yes, b)
    }

    pub fn apply(&mut self, operation: Operation, from: [Id; 3]) -> Id {
        if let Some(simpler) = self.simplify(operation, from) {
            return simpler;
        }
        if let Some(&known) = self.applied.get(&(operation, from)) {
            return known;
        }
        let level = from.iter().fold(Level::Parameter, |level, &id| level.max(self[id].level));
        let id = self.push(Kind::Apply(operation, from), level);
        *self.applied.entry((operation, from)).or_insert(id)
    }

    fn simplify(&mut self, operation: Operation, from @ [a, b, c]: [Id; 3]) -> Option<Id> {
        use Operation::{Add, Divide, Multiply, Negate, Power, Select, Subtract};
        let values = from.map(|id| self.value(id));
        // What has no value is left for the run, which names its equation.
        if let [Some(a), Some(b), Some(c)] = values {
            let value = operation.apply(|position| [a, b, c][position]);
            return value.is_finite().then(|| self.constant(value));
        }
        let negated = |id: Id| {
            if let Kind::Apply(Negate, [inner, ..]) = self[id].kind { Some(inner) } else { None }
        };
        Some(match (operation, values[0], values[1], negated(a)) {
            (Add, Some(0.0), ..) | (Multiply, Some(1.0), ..) | (Multiply, _, Some(0.0), _) => b,
            (Add | Subtract, _, Some(0.0), _) | (Multiply | Divide | Power, _, Some(1.0), _) => a,
            (Multiply, Some(0.0), ..) => a,
            (Subtract, Some(0.0), ..) => self.unary(Negate, b),
            (Multiply | Divide, _, Some(-1.0), _) => self.unary(Negate, a),
            (Power, _, Some(2.0), _) => self.binary(a, Multiply, a),
            (Negate, .., Some(inner)) => inner,
            (Select, Some(condition), ..) => {
                if condition == 0.0 {
                    c
                } else {
                    b
                }
            }
            (Select, ..) if b == c => b,
            _ => return None,
        })
    }

    /// The nodes that `roots` are computed from, and themselves, in order. It leaves out a node
    /// that `is_known`, and does not look behind it.
    pub fn reach(
        &self,
        roots: impl IntoIterator<Item = Id>,
        is_known: impl Fn(Id) -> bool,
    ) -> Vec<Id> {
        let (mut pending, mut seen) = (Vec::from_iter(roots), HashSet::new());
        while let Some(id) = pending.pop() {
            if !is_known(id)
                && seen.insert(id)
                && let Kind::Apply(_, from) = self[id].kind
            {
                pending.extend(from);
            }
        }
        let mut nodes = Vec::from_iter(seen);
        nodes.sort_unstable();
        nodes
    }

    pub fn leaves(&self, roots: impl IntoIterator<Item = Id>) -> Vec<Id> {
        let mut nodes = self.reach(roots, |_| false);
        nodes.retain(|&id| self.is_leaf(id));
        nodes
    }
}

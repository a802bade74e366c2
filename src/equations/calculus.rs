//! Linearity, substitution and derivatives, with which equations are solved.

use std::collections::{HashMap, HashSet};

use fmuloop_fmu::internal::program::Operation::{self, *};

use super::graph::{Graph, Id, Kind};

impl Graph {
    /// Whether `root` is a sum of the unknowns times factors that depend on none of them.
    pub fn is_linear(&self, root: Id, unknowns: &HashSet<Id>) -> bool {
        let mut dependent = HashSet::new();
        self.reach([root], |_| false).into_iter().all(|id| {
            let Kind::Apply(operation, from) = self[id].kind else {
                dependent.extend(unknowns.get(&id).copied());
                return true;
            };
            let [a, b, c] = from.map(|id| dependent.contains(&id));
            if a || b || c {
                dependent.insert(id);
            }
            match operation {
                Add | Subtract | Negate => true,
                Multiply => !(a && b),
                Divide => !b,
                Select => !a,
                _ => !(a || b),
            }
        })
    }

    /// `root` with `unknown` set to zero. It has to be linear in that.
    pub fn at_zero(&mut self, root: Id, unknown: Id) -> Id {
        let zero = self.constant(0.0);
        let mut replaced = HashMap::from([(unknown, zero)]);
        for id in self.reach([root], |id| id <= unknown) {
            if let Kind::Apply(operation, from) = self[id].kind
                && from.iter().any(|id| replaced.contains_key(id))
            {
                let from = from.map(|id| *replaced.get(&id).unwrap_or(&id));
                let new = if operation == Divide && from[0] == zero {
                    zero
                } else {
                    self.apply(operation, from)
                };
                replaced.insert(id, new);
            }
        }
        *replaced.get(&root).unwrap_or(&root)
    }

    pub fn derivative(&mut self, root: Id, by: Id) -> Id {
        let (zero, one) = (self.constant(0.0), self.constant(1.0));
        let mut slopes = HashMap::from([(by, one)]);
        for id in self.reach([root], |id| id <= by) {
            if let Kind::Apply(operation, from) = self[id].kind
                && from.iter().any(|id| slopes.contains_key(id))
            {
                let slope = self.chain_rule(
                    id,
                    operation,
                    from,
                    from.map(|id| *slopes.get(&id).unwrap_or(&zero)),
                );
                slopes.insert(id, slope);
            }
        }
        *slopes.get(&root).unwrap_or(&zero)
    }

    /// The slope of `result`, from its operands and theirs.
    fn chain_rule(
        &mut self,
        result: Id,
        operation: Operation,
        [a, b, _]: [Id; 3],
        [da, db, dc]: [Id; 3],
    ) -> Id {
        let (zero, one) = (self.constant(0.0), self.constant(1.0));
        /// Nested calls, which the borrow of `self` does not allow as plain Rust.
        macro_rules! node {
            (($function:ident $a:tt)) => {{
                let a = node!($a);
                self.unary($function, a)
            }};
            (($a:tt $operation:ident $b:tt)) => {{
                let (a, b) = (node!($a), node!($b));
                self.binary(a, $operation, b)
            }};
            ($id:ident) => {
                $id
            };
        }
        match operation {
            Copy => da,
            Add | Subtract => self.binary(da, operation, db),
            Negate => node!((Negate da)),
            Multiply => node!(((da Multiply b) Add (a Multiply db))),
            Divide => node!(((da Subtract (result Multiply db)) Divide b)),
            Power => {
                node!((((b Multiply (a Power (b Subtract one))) Multiply da) Add ((result Multiply (Log a)) Multiply db)))
            }
            Min | Max => {
                let takes_a = node!((result Equal a));
                self.select(takes_a, da, db)
            }
            Select => self.select(a, db, dc),
            Less | Equal | Sign | Floor => zero,
            Abs => node!(((Sign a) Multiply da)),
            Sqrt => node!((da Divide (result Add result))),
            Exp => node!((result Multiply da)),
            Log => node!((da Divide a)),
            Log10 => {
                let factor = self.constant(std::f64::consts::LN_10);
                node!((da Divide (a Multiply factor)))
            }
            Sin => node!(((Cos a) Multiply da)),
            Cos => node!((Negate ((Sin a) Multiply da))),
            Tan => node!(((one Add (result Multiply result)) Multiply da)),
            Asin => node!((da Divide (Cos result))),
            Acos => node!((Negate (da Divide (Sin result)))),
            Atan => node!((da Divide (one Add (a Multiply a)))),
            Atan2 => {
                node!((((b Multiply da) Subtract (a Multiply db)) Divide ((a Multiply a) Add (b Multiply b))))
            }
            Sinh => node!(((Cosh a) Multiply da)),
            Cosh => node!(((Sinh a) Multiply da)),
            Tanh => node!(((one Subtract (result Multiply result)) Multiply da)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::graph::Level;
    use super::*;

    fn evaluate(graph: &Graph, root: Id, leaf: f64) -> f64 {
        let mut values: Vec<f64> = Vec::new();
        for node in &graph.nodes {
            values.push(match node.kind {
                Kind::Leaf => leaf,
                Kind::Constant(value) => value,
                Kind::Apply(operation, from) => operation.apply(|at| values[from[at] as usize]),
            });
        }
        values[root as usize]
    }

    #[test]
    fn derivatives_equal_central_differences() {
        let binary = [Add, Subtract, Multiply, Divide, Power, Min, Max, Atan2];
        let unary =
            [Negate, Abs, Sqrt, Exp, Log, Log10, Sin, Cos, Tan, Asin, Acos, Atan, Sinh, Cosh, Tanh];
        for (index, operation) in binary.into_iter().chain(unary).enumerate() {
            let mut graph = Graph::default();
            let x = graph.leaf(Level::Continuous);
            let (a, b) = (graph.binary(x, Multiply, x), graph.unary(Cos, x));
            let root = if index < binary.len() {
                graph.binary(a, operation, b)
            } else {
                graph.unary(operation, a)
            };
            let slope = graph.derivative(root, x);
            for at in [-0.9, 0.3] {
                let expected =
                    (evaluate(&graph, root, at + 1e-6) - evaluate(&graph, root, at - 1e-6)) / 2e-6;
                assert!(
                    (evaluate(&graph, slope, at) - expected).abs() < 1e-7,
                    "operation {index} at {at}"
                );
            }
        }
    }
}

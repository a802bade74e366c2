//! Turns sorted blocks into the stages of a program.

use std::collections::{HashMap, HashSet};

use fmuloop_fmu::internal::program::{Guess, Instruction, Loop, Operation, Program, Stages, Step};

use super::graph::{Id, Kind, Level};
use super::lower::{Flat, Variable};
use super::sort::Block;

struct Emitter<'a> {
    flat: &'a mut Flat,
    /// For each variable, derivative and `pre` value, the index of its variable.
    owners: HashMap<Id, usize>,
    guesses: HashMap<Id, usize>,
    /// What the other stages leave to that of the parameters; none while that one is written.
    hoisted: Option<Vec<Id>>,
    steps: Vec<Step>,
    done: HashSet<Id>,
}

/// Completes the program, but for its variables.
pub fn emit(flat: &mut Flat, parameters: &[Block], initial: &[Block], running: &[Block]) {
    let Program { switches, samples, reinits, assertions, memories, .. } = &flat.program;
    let arguments = Vec::from_iter(switches.iter().map(|it| it.of));
    let times = Vec::from_iter(samples.iter().flat_map(|it| [it.start, it.interval]));
    let conditions =
        Vec::from_iter(arguments.iter().copied().chain(memories.iter().map(|pair| pair[1])));
    let effects = reinits
        .iter()
        .flat_map(|it| [it.fires, it.value])
        .chain(assertions.iter().map(|it| it.holds));
    let everything = Vec::from_iter(conditions.iter().copied().chain(effects));
    flat.program.states =
        flat.variables.iter().zip(0..).filter_map(|(it, id)| Some([id, it.rate?])).collect();
    let rates = Vec::from_iter(flat.program.states.iter().map(|state| state[1]));

    let own = |(it, id): (&Variable, Id)| {
        [Some(id), it.rate, it.pre].into_iter().flatten().map(move |own| (own, id as usize))
    };
    let owners = flat.variables.iter().zip(0..).flat_map(own).collect();
    let mut emitter = Emitter {
        flat,
        owners,
        guesses: HashMap::new(),
        hoisted: Some(times),
        steps: Vec::new(),
        done: HashSet::new(),
    };
    let mut stages = Stages {
        initial: emitter.stage(initial.iter(), &conditions),
        rates: emitter.stage(needed(emitter.flat, running, &rates).into_iter(), &rates),
        indicators: emitter
            .stage(needed(emitter.flat, running, &arguments).into_iter(), &arguments),
        everything: emitter.stage(running.iter(), &everything),
        parameters: Vec::new(),
    };
    let hoisted = emitter.hoisted.take().unwrap_or_default();
    stages.parameters = emitter.stage(parameters.iter(), &hoisted);

    let (graph, program) = (&flat.graph, &mut flat.program);
    program.stages = stages;
    program.origins = graph.nodes.iter().map(|node| node.source).collect();
    let start =
        |id: Id| graph.value(flat.variables.get(id as usize).map_or(id, |variable| variable.start));
    program.registers = (0..graph.nodes.len() as Id).map(|id| start(id).unwrap_or(0.0)).collect();
}

/// The blocks that these results depend on.
fn needed<'a>(flat: &Flat, blocks: &'a [Block], results: &[Id]) -> Vec<&'a Block> {
    let mut wanted = HashSet::<Id>::from_iter(flat.graph.leaves(results.iter().copied()));
    let mut is_needed = |block: &&Block| {
        let is_needed = block.results().iter().any(|result| wanted.contains(result));
        if is_needed {
            wanted.extend(flat.graph.leaves(block.expressions().iter().copied()));
        }
        is_needed
    };
    let mut needed = Vec::from_iter(blocks.iter().rev().filter(&mut is_needed));
    needed.reverse();
    needed
}

impl Emitter<'_> {
    /// Solves the blocks, and then computes the results.
    fn stage<'b>(&mut self, blocks: impl Iterator<Item = &'b Block>, results: &[Id]) -> Vec<Step> {
        self.done.clear();
        for block in blocks {
            match block {
                &Block::Assign { to, value, source } => {
                    self.compute([value], &HashSet::new());
                    self.flat.graph.nodes[to as usize].source = source;
                    self.push(Instruction { operation: Operation::Copy, to, from: [value; 3] });
                }
                Block::Loop { unknowns, residuals, jacobian, is_linear, label } => {
                    let set = unknowns.iter().copied().collect();
                    let for_residuals = self.compute(residuals.iter().copied(), &set);
                    let mut for_jacobian = self.compute(jacobian.iter().map(|entry| entry.2), &set);
                    let known = HashSet::<Id>::from_iter(for_residuals.iter().map(|it| it.to));
                    for_jacobian.retain(|it| !known.contains(&it.to));
                    let unknowns = unknowns.iter().map(|&unknown| self.guess(unknown)).collect();
                    let (residuals, jacobian, label) =
                        (residuals.clone(), jacobian.clone(), label.clone());
                    self.steps.push(Step::Solve(Loop {
                        unknowns,
                        is_linear: *is_linear,
                        for_residuals,
                        residuals,
                        for_jacobian,
                        jacobian,
                        label,
                    }));
                }
            }
        }
        self.compute(results.iter().copied(), &HashSet::new());
        std::mem::take(&mut self.steps)
    }

    /// Writes what `roots` need. What depends on a loop's `unknowns` is returned in place of that.
    fn compute(
        &mut self,
        roots: impl IntoIterator<Item = Id>,
        unknowns: &HashSet<Id>,
    ) -> Vec<Instruction> {
        let (mut dependent, mut repeated) = (unknowns.clone(), Vec::new());
        for to in self.flat.graph.reach(roots, |id| self.done.contains(&id)) {
            let node = self.flat.graph[to];
            let Kind::Apply(operation, from) = node.kind else { continue };
            if from.iter().any(|operand| dependent.contains(operand)) {
                dependent.insert(to);
                repeated.push(Instruction { operation, to, from });
                continue;
            }
            self.done.insert(to);
            match &mut self.hoisted {
                Some(hoisted) if node.level == Level::Parameter => hoisted.push(to),
                _ => self.push(Instruction { operation, to, from }),
            }
        }
        repeated
    }

    fn push(&mut self, instruction: Instruction) {
        match self.steps.last_mut() {
            Some(Step::Run(instructions)) => instructions.push(instruction),
            _ => self.steps.push(Step::Run(vec![instruction])),
        }
    }

    fn guess(&mut self, unknown: Id) -> usize {
        let Flat { graph, variables, program, .. } = &mut *self.flat;
        *self.guesses.entry(unknown).or_insert_with(|| {
            let variable = &variables[self.owners[&unknown]];
            let start =
                if variable.rate == Some(unknown) { graph.constant(0.0) } else { variable.start };
            self.hoisted.iter_mut().for_each(|hoisted| hoisted.push(start));
            let nominal =
                variable.nominal.or(graph.value(start).map(f64::abs).filter(|it| it.is_normal()));
            program.guesses.push(Guess {
                unknown,
                last: graph.leaf(Level::Discrete),
                start,
                nominal: nominal.unwrap_or(1.0),
            });
            program.guesses.len() - 1
        })
    }
}

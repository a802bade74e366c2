//! Gives each equation an unknown of its own, by augmenting paths.
//!
//! An equation that has an unknown keeps one as others are added. So those that come first take
//! precedence, which decides what start values fill in and which equation is called too many.

use std::collections::{HashMap, VecDeque};

use super::graph::Id;

#[derive(Default)]
pub struct Matching {
    /// For each equation, the unknowns that it can be solved for, the preferred first.
    candidates: Vec<Vec<Id>>,
    pub unknown_of: Vec<Id>,
    pub equation_of: HashMap<Id, usize>,
}

impl Matching {
    /// Adds an equation, or fails with the earlier ones that leave it no unknown.
    pub fn add(&mut self, candidates: Vec<Id>) -> Result<(), Vec<usize>> {
        let new = self.candidates.len();
        self.candidates.push(candidates);
        // For each unknown that has been reached, the equation that would take it.
        let (mut takers, mut pending, mut rivals) =
            (HashMap::new(), VecDeque::from([new]), Vec::new());
        while let Some(equation) = pending.pop_front() {
            for &unknown in &self.candidates[equation] {
                if takers.contains_key(&unknown) {
                    continue;
                }
                takers.insert(unknown, equation);
                let Some(&holder) = self.equation_of.get(&unknown) else {
                    self.hand_on(unknown, &takers);
                    return Ok(());
                };
                pending.push_back(holder);
                rivals.push(holder);
            }
        }
        self.candidates.pop();
        Err(rivals)
    }

    /// Each equation on the path gives its unknown to the one before it.
    fn hand_on(&mut self, mut unknown: Id, takers: &HashMap<Id, usize>) {
        loop {
            let taker = takers[&unknown];
            self.equation_of.insert(unknown, taker);
            let Some(held) = self.unknown_of.get_mut(taker) else {
                return self.unknown_of.push(unknown);
            };
            unknown = std::mem::replace(held, unknown);
        }
    }
}

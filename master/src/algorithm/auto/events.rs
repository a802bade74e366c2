//! Event iteration: passes changes on within one instant, until nothing changes any more.
//!
//! Direct inputs go first, in the order of feedthrough, so that no component sees a value that is
//! only half way there. The other inputs follow, and whoever gets a new one is updated again.

use super::member::{DIRECT, INDIRECT, Members};
use super::roles::Role;
use super::sequence::{Loop, Stage};
use crate::error::quoted_list;
use crate::plan::{Point, just_after};
use crate::{Error, Result};

/// Beyond one for each component, since a change may travel only that far in a pass.
const SPARE_PASSES: usize = 100;

#[derive(Clone)]
pub struct Events {
    stages: Vec<Stage>,
    /// For each stage, whether it is a component that co-simulates.
    co_simulates: Vec<bool>,
    members: Vec<usize>,
}

impl Events {
    pub fn new(stages: Vec<Stage>, roles: &[Role]) -> Self {
        let co_simulates =
            stages.iter().map(|it| !roles[it.components()[0]].is_exchanged()).collect();
        let components = stages.iter().flat_map(Stage::components).copied();
        let members = components.filter(|&index| roles[index].is_exchanged()).collect();
        Self { stages, co_simulates, members }
    }

    /// With `step_to`, the components that co-simulate and are due step there in their turn.
    pub fn settle(
        &mut self,
        members: &mut Members,
        time: f64,
        mut step_to: Option<Point>,
    ) -> Result {
        for &index in &self.members {
            let member = &mut members.of[index];
            member.is_due |= member.next_event <= just_after(time);
        }
        for _ in 0..SPARE_PASSES + self.members.len() {
            let mut goes_on = false;
            for (stage, &co_simulates) in self.stages.iter_mut().zip(&self.co_simulates) {
                match stage {
                    &mut Stage::One(index) if co_simulates => {
                        if let Some(end) =
                            step_to.filter(|&end| members.network.nodes[index].is_due(end))
                        {
                            members.network.step_one(index, end)?;
                        }
                    }
                    &mut Stage::One(index) => {
                        if members.refresh(index, DIRECT, time)? || members.of[index].is_due {
                            members.update(index, time)?;
                            members.read(index, time)?;
                        }
                    }
                    Stage::Loop(found) => goes_on |= settle_loop(found, members, time)?,
                }
            }
            step_to = None;
            for &index in &self.members {
                goes_on |= members.refresh(index, INDIRECT, time)?;
            }
            if !goes_on || members.network.ended.is_some() {
                return self.members.iter().try_for_each(|&index| members.leave_event(index));
            }
        }
        let restless = self.members.iter().filter(|&&index| members.of[index].is_in_event);
        let names = quoted_list(restless.map(|&index| members.name(index)));
        let error =
            Error::simulation(format!("{names} switch each other without end at t = {time} s"));
        Err(error.help("put a block with a state, a delay or a hysteresis between them"))
    }
}

/// Returns whether there was anything to do.
fn settle_loop(found: &mut Loop, members: &mut Members, time: f64) -> Result<bool> {
    let mut is_due = false;
    for &index in &found.components {
        is_due |= members.refresh(index, DIRECT, time)? || members.of[index].is_due;
    }
    // A tick can be redone with each guess. Any other switch waits for the solution.
    let pass = |members: &mut Members, index: usize| {
        members.refresh(index, DIRECT, time)?;
        let member = &members.of[index];
        if member.is_sampled && member.is_due {
            members.update(index, time)?;
        }
        members.read(index, time)
    };
    if is_due {
        found.solve(members, time, pass)?;
        found.components.iter().try_for_each(|&index| members.update(index, time))?;
        found.solve(members, time, pass)?;
    }
    Ok(is_due)
}

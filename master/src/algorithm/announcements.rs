//! Tells the inputs with slopes of the jumps that a source, such as a `Step`, is about to make.

use std::collections::{BTreeMap, BTreeSet};

use crate::Result;
use crate::network::Network;
use crate::plan::just_after;

/// For each such source, the components that its jumps reach as part of a continuous signal.
#[derive(Clone)]
pub struct Announcements(BTreeMap<usize, BTreeSet<usize>>);

impl Announcements {
    pub fn new(network: &mut Network) -> Self {
        let mut reached = BTreeMap::<_, BTreeSet<_>>::new();
        for (index, node) in network.nodes.iter_mut().enumerate() {
            let Some(ramps) = node.progress.inputs.ramps() else { continue };
            ramps
                .announcers()
                .for_each(|source| _ = reached.entry(source).or_default().insert(index));
        }
        Self(reached)
    }

    /// Once the step to `end` has been opened.
    #[inline]
    pub fn pass_on(&self, network: &mut Network, end: f64) -> Result {
        if self.0.is_empty() {
            return Ok(());
        }
        for (&source, reached) in &self.0 {
            let next = network.nodes[source].component.next_event()?;
            let Some(time) = next.filter(|&it| it <= just_after(end)) else { continue };
            for &index in reached {
                if let Some(ramps) = network.nodes[index].progress.inputs.ramps() {
                    ramps.expect_jump(source, time);
                }
            }
        }
        Ok(())
    }
}

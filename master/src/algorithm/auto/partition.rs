//! Which components share a solver.
//!
//! A moving wire joins its two ends, with one exception. A metric that only listens to several
//! plants would make them one problem, in which each takes the steps of the most demanding. So such
//! listeners form a group of their own, which runs after the plants and follows their traces.

use std::collections::{BTreeMap, BTreeSet};

use fmuloop_standard::Type;
use petgraph::unionfind::UnionFind;

use super::roles::{Role, Roles, sources_of};
use crate::plan::{Profiles, strongly_connected};
use crate::system::System;

/// The groups, with the listeners last. Names decide the order, so that the file's does not matter.
pub fn groups(system: &System, profiles: &Profiles, roles: &Roles) -> Vec<Vec<usize>> {
    let count = system.components.len();
    let is_solved = |index: &usize| roles.of[*index] == Role::Solved;
    let sources = |index: usize| sources_of(&system.components[index]).filter(is_solved);
    let wires = || {
        system
            .links()
            .filter(|(output, input)| is_solved(&output.component) && is_solved(&input.component))
    };
    let mut by_name = Vec::from_iter(0..count);
    by_name.sort_by_key(|&index| system.component_name(index));
    let mut rank = vec![0; count];
    by_name.iter().enumerate().for_each(|(position, &index)| rank[index] = position);
    let edges = BTreeSet::from_iter(
        wires().map(|(output, input)| (rank[output.component], rank[input.component])),
    );
    let mut loops = strongly_connected(count, edges.into_iter());
    loops.iter_mut().flatten().for_each(|position| *position = by_name[*position]);

    // Passive: no loop and nothing but Reals from here on downstream.
    let mut is_passive = vec![true; count];
    for (output, input) in wires() {
        is_passive[input.component] &=
            system.variable(output).ty == Type::Real && output.component != input.component;
    }
    for components in loops.iter().rev() {
        if components.len() > 1 || !is_passive[components[0]] {
            let affected = components.iter().flat_map(|&index| sources(index).chain([index]));
            affected.for_each(|index| is_passive[index] = false);
        }
    }

    let mut joined = UnionFind::new(count);
    let mut has_states = Vec::from_iter((0..count).map(|index| profiles[index].states > 0));
    let mut listens = vec![false; count];
    for index in loops.into_iter().flatten().filter(is_solved) {
        let plants = BTreeSet::from_iter(
            sources(index).map(|it| joined.find(it)).filter(|&it| has_states[it]),
        );
        listens[index] =
            is_passive[index] && (plants.len() > 1 || sources(index).any(|it| listens[it]));
        for source in sources(index).filter(|&source| listens[source] == listens[index]) {
            let either = has_states[joined.find(source)] || has_states[joined.find(index)];
            joined.union(source, index);
            has_states[joined.find(index)] = either;
        }
    }
    let mut groups = BTreeMap::<usize, Vec<usize>>::new();
    by_name
        .into_iter()
        .filter(is_solved)
        .for_each(|index| groups.entry(joined.find(index)).or_default().push(index));
    let mut groups = Vec::from_iter(groups.into_values());
    groups.sort_by_key(|group| (listens[group[0]], rank[group[0]]));
    groups
}

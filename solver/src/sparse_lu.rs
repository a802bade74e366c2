//! LU decomposition of a sparse matrix whose pattern never changes.
//!
//! The order of elimination is chosen once, by minimum degree, and every entry has its place from
//! then on. So factoring neither searches nor allocates. There is no pivoting: the matrices of an
//! implicit step have a strong diagonal, and a step that the factors spoil fails its error test.

use std::collections::BTreeSet;

#[derive(Clone)]
pub struct SparseLu {
    /// The unknowns in the order of their elimination. All else is in terms of these positions.
    order: Vec<usize>,
    /// Row by row: where each starts, where its diagonal is, and its columns in rising order.
    starts: Vec<usize>,
    diagonals: Vec<usize>,
    columns: Vec<usize>,
    /// A factored diagonal holds reciprocals, since each row has to wait for the one before it.
    values: Vec<f64>,
    /// Where each given entry goes.
    places: Vec<usize>,
    work: Vec<f64>,
}

impl SparseLu {
    /// `pattern` has the rows of each column.
    pub fn new(pattern: &[Vec<usize>]) -> Self {
        let entries =
            || (0..pattern.len()).flat_map(|at| pattern[at].iter().map(move |&row| (row, at)));
        let eliminations = by_minimum_degree(pattern.len(), entries());
        let mut positions = vec![0; pattern.len()];
        eliminations.iter().enumerate().for_each(|(at, (unknown, _))| positions[*unknown] = at);
        let mut rows = Vec::from_iter((0..pattern.len()).map(|at| BTreeSet::from([at])));
        for (at, (_, neighbours)) in eliminations.iter().enumerate() {
            for other in neighbours.iter().map(|&unknown| positions[unknown]) {
                rows[at].insert(other);
                rows[other].insert(at);
            }
        }
        let (mut starts, mut columns) = (vec![0], Vec::new());
        for row in rows {
            columns.extend(row);
            starts.push(columns.len());
        }
        let place = |row: usize, column: usize| {
            starts[row] + columns[starts[row]..starts[row + 1]].partition_point(|&it| it < column)
        };
        Self {
            order: eliminations.iter().map(|(unknown, _)| *unknown).collect(),
            diagonals: (0..pattern.len()).map(|at| place(at, at)).collect(),
            places: entries()
                .map(|(row, column)| place(positions[row], positions[column]))
                .collect(),
            values: vec![0.0; columns.len()],
            work: vec![0.0; pattern.len()],
            starts,
            columns,
        }
    }

    /// Factors `shift · I − matrix`, whose entries come in the order of the pattern.
    pub fn factor_shifted(&mut self, shift: f64, entries: impl Iterator<Item = f64>) {
        let Self { starts, diagonals, columns, values, work, .. } = self;
        values.fill(0.0);
        self.places.iter().zip(entries).for_each(|(&place, entry)| values[place] = -entry);
        diagonals.iter().for_each(|&place| values[place] += shift);
        for row in 0..work.len() {
            (starts[row]..starts[row + 1]).for_each(|at| work[columns[at]] = values[at]);
            for &earlier in &columns[starts[row]..diagonals[row]] {
                work[earlier] *= values[diagonals[earlier]];
                let multiplier = work[earlier];
                for at in diagonals[earlier] + 1..starts[earlier + 1] {
                    work[columns[at]] -= multiplier * values[at];
                }
            }
            (starts[row]..starts[row + 1]).for_each(|at| values[at] = work[columns[at]]);
            values[diagonals[row]] = values[diagonals[row]].recip();
        }
    }

    pub fn solve(&mut self, vector: &mut [f64]) {
        let Self { order, starts, diagonals, columns, values, work, .. } = self;
        let dot = |entries: std::ops::Range<usize>, work: &[f64]| {
            entries.map(|at| values[at] * work[columns[at]]).sum::<f64>()
        };
        for (row, &unknown) in order.iter().enumerate() {
            work[row] = vector[unknown] - dot(starts[row]..diagonals[row], work);
        }
        for (row, &unknown) in order.iter().enumerate().rev() {
            work[row] = (work[row] - dot(diagonals[row] + 1..starts[row + 1], work))
                * values[diagonals[row]];
            vector[unknown] = work[row];
        }
    }
}

/// Each unknown in turn, with those that are left and that it is coupled to by then.
fn by_minimum_degree(
    size: usize,
    entries: impl Iterator<Item = (usize, usize)>,
) -> Vec<(usize, BTreeSet<usize>)> {
    let mut neighbours = vec![BTreeSet::new(); size];
    for (row, column) in entries.filter(|(row, column)| row != column) {
        neighbours[row].insert(column);
        neighbours[column].insert(row);
    }
    let mut queue = BTreeSet::from_iter(neighbours.iter().map(BTreeSet::len).zip(0..));
    let mut eliminations = Vec::new();
    while let Some((_, unknown)) = queue.pop_first() {
        let coupled = std::mem::take(&mut neighbours[unknown]);
        for &other in &coupled {
            queue.remove(&(neighbours[other].len(), other));
            neighbours[other].remove(&unknown);
            neighbours[other].extend(coupled.iter().filter(|&&it| it != other));
            queue.insert((neighbours[other].len(), other));
        }
        eliminations.push((unknown, coupled));
    }
    eliminations
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ring_with_a_hub_is_solved_with_little_fill() {
        let size = 200;
        let mut pattern = Vec::from_iter((0..size).map(|at| vec![at, (at + 1) % size]));
        pattern[0] = (0..size).collect();
        let entry = |row: usize, column: usize| f64::sin((3 * row + 7 * column) as f64);
        let entries = Vec::from_iter(
            (0..size).flat_map(|at| pattern[at].iter().map(move |&row| (row, at, entry(row, at)))),
        );
        let mut lu = SparseLu::new(&pattern);
        lu.factor_shifted(4.0, entries.iter().map(|entry| entry.2));
        assert!(lu.values.len() < 8 * size);

        let expected = Vec::from_iter((0..size).map(|at| f64::cos(at as f64)));
        let mut vector = Vec::from_iter(expected.iter().map(|value| 4.0 * value));
        entries.iter().for_each(|&(row, column, entry)| vector[row] -= entry * expected[column]);
        lu.solve(&mut vector);
        assert!(
            vector.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 1e-13)
        );
    }
}

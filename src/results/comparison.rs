//! How far two records of one signal are apart, when each has rows at times of its own.
//!
//! A record says little about the time between its rows. So each row of one is measured against
//! all that the other allows at that time, and the other way round.

/// A step is a jump if it is this much steeper than those beside it.
const JUMP: f64 = 4.0;
/// A signal that barely moves is judged by this share of its size.
const LEAST_RANGE: f64 = 1e-4;

#[derive(Clone, Copy)]
pub struct Record<'a> {
    /// Never decreasing.
    pub times: &'a [f64],
    pub values: &'a [f64],
}

#[derive(Clone, Copy)]
pub struct Difference {
    pub size: f64,
    /// As a share of the reference's range.
    pub share: f64,
    pub time: f64,
    /// The times at which both have a row, and differ by a jump that one shows a row later.
    pub late_jumps: usize,
}

/// The largest difference within the time that both cover, if there is any such time. Unless it
/// `is_strict`, a row on a jump may hold the value before it or that after it.
pub fn difference(reference: Record, other: Record, is_strict: bool) -> Option<Difference> {
    let distances =
        reference.distances_to(other, is_strict).chain(other.distances_to(reference, is_strict));
    let (size, time) = distances.reduce(|most, next| if next.0 > most.0 { next } else { most })?;
    let range = reference.range();
    let both = reference.distances_to(other, true).zip(reference.distances_to(other, is_strict));
    let late_jumps = both.filter(|(strict, own)| strict.0 > own.0.max(size) + 0.01 * range).count();
    Some(Difference { size, share: size / range, time, late_jumps })
}

impl Record<'_> {
    /// A constant has only its size to be judged by, and zero not even that.
    fn range(self) -> f64 {
        let extreme =
            |pick: fn(f64, f64) -> f64| self.values.iter().copied().fold(self.values[0], pick);
        let (low, high) = (extreme(f64::min), extreme(f64::max));
        match low.abs().max(high.abs()) {
            0.0 => 1.0,
            size if high - low <= 1e-12 * size => size,
            size => (high - low).max(LEAST_RANGE * size),
        }
    }

    fn distances_to(self, other: Self, is_strict: bool) -> impl Iterator<Item = (f64, f64)> {
        (0..self.times.len()).filter_map(move |row| {
            let steps = [row.wrapping_sub(1), row].into_iter().filter_map(|step| self.length(step));
            let (time, value) = (self.times[row], self.values[row]);
            let (low, high) = other.allows(time, steps.fold(f64::INFINITY, f64::min), is_strict)?;
            Some(((low - value).max(value - high).max(0.0), time))
        })
    }

    /// The lowest and the highest value that the signal may have had at a time, at which the other
    /// record has its rows `spacing` apart.
    fn allows(self, time: f64, spacing: f64, is_strict: bool) -> Option<(f64, f64)> {
        let Self { times, values } = self;
        // Times that were summed up, or kept in single precision, differ in their last digits.
        let margin = (1e-7 * time.abs()).min(1e-2 * spacing).max(1e-14 * time.abs());
        let (first, end) = (
            times.partition_point(|&it| it < time - margin),
            times.partition_point(|&it| it <= time + margin),
        );
        let hull = |values: &[f64]| {
            values
                .iter()
                .fold((values[0], values[0]), |(low, high), &it| (low.min(it), high.max(it)))
        };
        if first < end && is_strict {
            return Some(hull(&values[first..end]));
        }
        if first < end {
            // One tool writes the value before a jump at this very time, and another that after it.
            let from = first - usize::from(self.is_jump(first.wrapping_sub(1)));
            return Some(hull(&values[from..end + usize::from(self.is_jump(end - 1))]));
        }
        let step = first.checked_sub(1).filter(|_| first < times.len())?;
        let (since, until) = (time - times[step], times[first] - time);
        let line = values[step] + since / (since + until) * (values[first] - values[step]);
        let bends =
            [step.wrapping_sub(1), first].into_iter().filter_map(|next| self.bend(step, next));
        let bulge = 1.5 * bends.fold(0.0, f64::max) * since * until;
        // Rows that are far apart do not show whether the signal went by a line or by steps.
        let ends = if self.is_jump(step) || since + until > 1.5 * spacing {
            [values[step], values[first]]
        } else {
            [line; 2]
        };
        Some(hull(&[line - bulge, line + bulge, ends[0], ends[1]]))
    }

    /// Of the step from a row to the next.
    fn length(self, step: usize) -> Option<f64> {
        Some(self.times.get(step.checked_add(1)?)? - self.times[step])
    }

    fn slope(self, step: usize) -> Option<f64> {
        let (length, change) = (self.length(step)?, self.values[step + 1] - self.values[step]);
        Some(if change == 0.0 { 0.0 } else { change / length })
    }

    /// A pulse of one row counts too: its other edge is as steep, but goes the other way.
    fn is_jump(self, step: usize) -> bool {
        let Some(own) = self.slope(step).filter(|&slope| slope != 0.0) else { return false };
        let beside =
            || [step.wrapping_sub(1), step + 1].into_iter().filter_map(|it| self.slope(it));
        let is_gentle = |slope: f64| JUMP * slope.abs() < own.abs();
        own.is_infinite()
            || beside().any(is_gentle) && beside().all(|it| is_gentle(it) || it * own < 0.0)
    }

    /// Half the second derivative, from a step and one beside it that is no jump.
    fn bend(self, step: usize, next: usize) -> Option<f64> {
        let change = self.slope(next).filter(|_| !self.is_jump(next) && !self.is_jump(step))?
            - self.slope(step)?;
        Some(change.abs() / (self.length(step)? + self.length(next)?))
    }
}

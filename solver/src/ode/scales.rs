//! How large each state is, which is what its error is judged against.
//!
//! A nominal size of 1 makes a solver blind to a signal of 1e-9. So below its nominal size, a state
//! is judged against the largest value that it has had. That alone would chase the rounding errors
//! in a state that should be zero, so their size is measured too, and allowed for.

use serde::{Deserialize, Serialize};

/// A state that has fallen far below its peak is still judged against this share of it.
const SHARE_OF_PEAK: f64 = 1e-3;
/// Beside the largest state, one that is this much smaller is as good as zero. Otherwise the front
/// of a signal that travels down a chain would be followed to the smallest `f64`.
const NEGLIGIBLE: f64 = 1e-16;
/// The same for a state that dwindles at a changing rate, and so may well grow again.
const EXTINCT: f64 = 1e-50;

#[derive(Clone)]
pub struct Scales {
    pub(super) nominals: Vec<f64>,
    pub seen: Seen,
}

/// What a run has revealed, and so part of a saved state.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Seen {
    pub(super) peaks: Vec<f64>,
    /// The largest peak, as a multiple of its nominal size.
    largest: f64,
    /// How much rounding moves each rate.
    pub(super) rounding: Vec<f64>,
    pub(super) rejections: u32,
    /// For a state that has dwindled, the size that stands in for its peak. Zero for any other.
    pub(super) remnants: Vec<f64>,
}

impl Seen {
    /// Like `clone_from`, which the derive leaves to allocate.
    pub fn assign(&mut self, source: &Self) {
        self.peaks.clone_from(&source.peaks);
        self.rounding.clone_from(&source.rounding);
        self.remnants.clone_from(&source.remnants);
        (self.largest, self.rejections) = (source.largest, source.rejections);
    }
}

impl Scales {
    pub fn new(nominals: Vec<f64>) -> Self {
        let zeros = vec![0.0; nominals.len()];
        let (peaks, rounding, remnants) = (zeros.clone(), zeros.clone(), zeros);
        Self { nominals, seen: Seen { peaks, rounding, remnants, ..Seen::default() } }
    }

    /// For a new run.
    pub fn forget(&mut self) {
        self.seen.peaks.fill(0.0);
        self.seen.rounding.fill(0.0);
        self.seen.remnants.fill(0.0);
        (self.seen.largest, self.seen.rejections) = (0.0, 0);
    }

    /// Takes up a saved state. If that has no sound record, the nominal sizes stand in.
    pub fn recall(&mut self, seen: &Seen) {
        let fits = |values: &[f64]| {
            values.len() == self.nominals.len() && values.iter().all(|value| value.is_finite())
        };
        let Seen { peaks, rounding, remnants, largest, .. } = seen;
        if fits(peaks)
            && fits(rounding)
            && (remnants.is_empty() || fits(remnants))
            && largest.is_finite()
        {
            self.seen.assign(seen);
            self.seen.remnants.resize(peaks.len(), 0.0);
        } else {
            self.forget();
            self.seen.peaks.copy_from_slice(&self.nominals);
        }
    }

    #[inline]
    pub fn note(&mut self, states: &[f64]) {
        for ((peak, state), nominal) in self.seen.peaks.iter_mut().zip(states).zip(&self.nominals) {
            if state.abs() > *peak {
                *peak = state.abs();
                self.seen.largest = self.seen.largest.max(*peak / nominal);
            }
        }
    }

    /// The size against which a state of this value is judged. It is zero only at the very start.
    #[inline]
    pub fn size(&self, index: usize, value: f64) -> f64 {
        match self.seen.remnants[index] {
            remnant if remnant > 0.0 => value.abs().max(remnant),
            _ => self.size_by_peak(index, value),
        }
    }

    #[inline]
    pub(super) fn size_by_peak(&self, index: usize, value: f64) -> f64 {
        let (nominal, peak) = (self.nominals[index], self.seen.peaks[index]);
        let least = peak.max(NEGLIGIBLE * self.seen.largest * nominal).min(nominal);
        value.abs().max(least).max(SHARE_OF_PEAK * peak)
    }

    /// Whether a state of this value can be judged any more finely, if it [dwindles](Self::dwindle).
    pub(super) fn can_dwindle(&self, index: usize, value: f64, is_linear: bool) -> bool {
        let least = if is_linear { NEGLIGIBLE } else { EXTINCT };
        value.abs() > least * self.seen.largest * self.nominals[index]
    }

    /// Judges a state against this value. Its rounding errors have shrunk with it.
    pub(super) fn dwindle(&mut self, index: usize, value: f64) {
        self.seen.rounding[index] *= value.abs() / self.size(index, value);
        self.seen.remnants[index] = value.abs();
    }

    /// A size by the nominal alone, for where nothing finer can be met.
    pub(super) fn coarse_size(&self, index: usize, value: f64) -> f64 {
        self.size(index, value).max(self.nominals[index] * self.seen.largest.max(1.0))
    }
}

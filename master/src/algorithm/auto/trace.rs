//! A signal between two communication points, kept for the groups that listen to it.

use super::quartic::Quartic;

#[derive(Clone)]
pub struct Trace {
    pub slot: usize,
    pieces: Vec<Piece>,
    /// The times at which its group has had an event, and so it may jump or bend.
    events: Vec<f64>,
}

/// One step of the solver that made it.
#[derive(Clone)]
pub struct Piece {
    pub start: f64,
    pub length: f64,
    pub curve: Quartic,
    /// Where it ends, which an event may have brought forward, and the exact value there.
    pub until: f64,
    pub last: f64,
}

impl Trace {
    pub fn new(slot: usize) -> Self {
        Self { slot, pieces: Vec::new(), events: Vec::new() }
    }

    pub fn clear(&mut self) {
        self.pieces.clear();
        self.events.clear();
    }

    pub fn push(&mut self, piece: Piece) {
        self.pieces.push(piece);
    }

    pub fn mark_event(&mut self, time: f64) {
        self.events.push(time);
    }

    /// The value as a step that begins at `from` sees it: after a jump there, and before any other.
    pub fn value(&self, from: f64, time: f64) -> Option<f64> {
        let index = self.pieces.partition_point(|piece| piece.until < time || piece.until <= from);
        let piece = self.pieces.get(index).or(self.pieces.last())?;
        Some(if time >= piece.until {
            piece.last
        } else {
            piece.curve.at((time - piece.start) / piece.length)
        })
    }

    pub fn next_event(&self, time: f64) -> f64 {
        let next = self.events.get(self.events.partition_point(|&event| event <= time));
        next.copied().unwrap_or(f64::INFINITY)
    }

    /// A step from `time` that spans few enough pieces not to miss what happens in one.
    pub fn longest_step(&self, time: f64) -> f64 {
        let present = self.pieces.partition_point(|piece| piece.until <= time);
        self.pieces.get(present + 2).map_or(f64::INFINITY, |piece| piece.until - time)
    }
}

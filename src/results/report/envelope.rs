//! Thins a long signal to a bounded number of points without losing a peak.

type Point = (f64, f64);

/// Keeps the first and last point, and the lowest and highest of each stretch of rows.
#[derive(Clone)]
pub struct Envelope {
    rows_per_stretch: u64,
    rows_seen: u64,
    points: usize,
    extremes: Option<[Point; 2]>,
    last: Option<Point>,
    kept: Vec<Point>,
}

impl Envelope {
    /// `rows` is what to expect. Should more come, the stretches grow.
    pub fn new(rows: u64, points: usize) -> Self {
        let rows_per_stretch =
            if rows <= points as u64 { 1 } else { (2 * rows).div_ceil(points as u64) };
        Self {
            rows_per_stretch,
            points,
            rows_seen: 0,
            extremes: None,
            last: None,
            kept: Vec::new(),
        }
    }

    pub fn is_reduced(&self) -> bool {
        self.rows_per_stretch > 1
    }

    pub fn add(&mut self, time: f64, value: f64) {
        let point = (time, value);
        if self.last.replace(point).is_none() {
            self.kept.push(point);
        }
        let [lowest, highest] = self.extremes.get_or_insert([point; 2]);
        if value < lowest.1 {
            *lowest = point;
        } else if value > highest.1 {
            *highest = point;
        }
        self.rows_seen += 1;
        if self.rows_seen == self.rows_per_stretch {
            self.close_stretch();
        }
        if self.kept.len() > self.points + 4 {
            let mut coarser = Self::new(self.kept.len() as u64, self.points / 2);
            self.kept.iter().for_each(|&(time, value)| coarser.add(time, value));
            self.kept = coarser.finish().unwrap_or_default();
            self.rows_per_stretch = (2 * self.rows_per_stretch).max(4);
        }
    }

    /// The points in order of time, if there was any.
    pub fn finish(mut self) -> Option<Vec<Point>> {
        self.close_stretch();
        self.kept.push(self.last?);
        self.kept.dedup();
        Some(self.kept)
    }

    fn close_stretch(&mut self) {
        self.rows_seen = 0;
        if let Some([lowest, highest]) = self.extremes.take() {
            let pair = if lowest.0 < highest.0 { [lowest, highest] } else { [highest, lowest] };
            self.kept.extend(&pair[..if lowest == highest { 1 } else { 2 }]);
        }
    }
}

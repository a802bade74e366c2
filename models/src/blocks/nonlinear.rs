//! Limits, switching, and the faults of real actuators and sensors.

use fmuloop_fmu::{Continuous, Model, Result, ensure};

use super::check_limits;
use crate::numerics::curve::piece_of;
use crate::numerics::grid::Grid;
use crate::numerics::random;

/// Saturation: `y` is `u` within the limits.
#[derive(Model)]
pub struct Saturation {
    /// Lowest output.
    #[parameter(start = -1.0, tunable, unit_of = "u")]
    lower_limit: f64,
    /// Highest output.
    #[parameter(start = 1.0, tunable, unit_of = "u")]
    upper_limit: f64,
    /// Signal to limit.
    #[input]
    u: f64,
    /// Limited signal.
    #[output(unit_of = "u")]
    y: f64,
}

impl Continuous for Saturation {
    const STATIC: bool = true;

    fn configure(&mut self) -> Result {
        check_limits(self.lower_limit, self.upper_limit)
    }

    fn piece(&self) -> Option<(usize, f64)> {
        Some(piece_of(&[self.lower_limit, self.upper_limit], self.u))
    }

    fn outputs(&mut self, _time: f64) {
        self.y = self.u.clamp(self.lower_limit, self.upper_limit);
    }
}

/// Dead zone: `y` is zero between the limits, and beyond them the distance from the nearer one.
#[derive(Model)]
pub struct DeadZone {
    /// Lower end of the zone.
    #[parameter(start = -1.0, unit_of = "u")]
    lower_limit: f64,
    /// Upper end of the zone.
    #[parameter(start = 1.0, unit_of = "u")]
    upper_limit: f64,
    /// Signal.
    #[input]
    u: f64,
    /// What lies beyond the zone.
    #[output]
    y: f64,
}

impl Continuous for DeadZone {
    const STATIC: bool = true;

    fn configure(&mut self) -> Result {
        check_limits(self.lower_limit, self.upper_limit)
    }

    fn piece(&self) -> Option<(usize, f64)> {
        Some(piece_of(&[self.lower_limit, self.upper_limit], self.u))
    }

    fn outputs(&mut self, _time: f64) {
        self.y = self.u - self.u.clamp(self.lower_limit, self.upper_limit);
    }
}

/// Rate limiter: `dy/dt = (u − y) / time_constant`, within the two rates.
#[derive(Model)]
pub struct RateLimiter {
    /// Fastest rise, per second.
    #[parameter(start = 1.0, min = 0.0, relative, unit_of = "u/time")]
    rising_rate: f64,
    /// Fastest fall, per second, as a positive number.
    #[parameter(start = 1.0, min = 0.0, relative, unit_of = "u/time")]
    falling_rate: f64,
    /// Lag with which `y` follows while it is not limited.
    #[parameter(start = 1e-3, unit = "s", min = 1e-12)]
    time_constant: f64,
    /// Signal to follow.
    #[input]
    u: f64,
    /// Limited signal.
    #[output(state, unit_of = "u")]
    y: f64,
}

impl Continuous for RateLimiter {
    const INDICATORS: usize = 1;

    fn derivatives(&self, _time: f64, rates: &mut [f64]) {
        rates[0] =
            ((self.u - self.y) / self.time_constant).clamp(-self.falling_rate, self.rising_rate);
    }

    /// A solver is less accurate across the corner where the limit lets go.
    fn indicators(&self, _time: f64, values: &mut [f64]) {
        let wanted = (self.u - self.y) / self.time_constant;
        values[0] = (wanted - self.rising_rate).max(-wanted - self.falling_rate);
    }
}

/// Relay with hysteresis: on once `u` is above `on_above`, off once it is below `off_below`.
#[derive(Model)]
pub struct Relay {
    /// Threshold for switching on.
    #[parameter(start = 0.5, unit_of = "u")]
    on_above: f64,
    /// Threshold for switching off.
    #[parameter(start = -0.5, unit_of = "u")]
    off_below: f64,
    /// Output while on.
    #[parameter(start = 1.0, unit_of = "y")]
    on_value: f64,
    /// Output while off.
    #[parameter(unit_of = "y")]
    off_value: f64,
    /// Start on if `u` starts between the thresholds.
    #[parameter]
    initially_on: bool,
    /// Signal to watch.
    #[input]
    u: f64,
    /// One of the two values.
    #[output(discrete)]
    y: f64,
    is_on: bool,
}

impl Relay {
    /// How far `u` is past the threshold that counts now.
    fn excess(&self) -> f64 {
        if self.is_on { self.off_below - self.u } else { self.u - self.on_above }
    }
}

impl Continuous for Relay {
    const INDICATORS: usize = 1;

    fn configure(&mut self) -> Result {
        ensure!(
            self.off_below <= self.on_above,
            "off_below ({}) is above on_above ({})",
            self.off_below,
            self.on_above
        );
        self.is_on = self.initially_on;
        Ok(())
    }

    fn indicators(&self, _time: f64, values: &mut [f64]) {
        values[0] = self.excess();
    }

    fn event(&mut self, _time: f64) -> Result {
        self.is_on ^= self.excess() > 0.0;
        self.y = if self.is_on { self.on_value } else { self.off_value };
        Ok(())
    }
}

/// Quantiser: `y` is the multiple of `interval` that is nearest to `u`.
#[derive(Model)]
pub struct Quantizer {
    /// Distance between levels.
    #[parameter(start = 0.1, min = 1e-100, relative, unit_of = "u")]
    interval: f64,
    /// Signal to round.
    #[input]
    u: f64,
    /// Rounded signal.
    #[output(discrete, unit_of = "u")]
    y: f64,
}

impl Continuous for Quantizer {
    const INDICATORS: usize = 1;

    fn indicators(&self, _time: f64, values: &mut [f64]) {
        // The margin keeps a tie from counting as crossed right after its event.
        values[0] = (self.u - self.y).abs() / self.interval - 0.500_000_001;
    }

    fn event(&mut self, _time: f64) -> Result {
        self.y = self.interval * (self.u / self.interval).round();
        Ok(())
    }
}

/// Valve with backlash and stiction.
///
/// The stem rests until the command is more than `backlash / 2 + stiction` away. It then slips to
/// within `backlash / 2` of the command, and sticks again.
#[derive(Model)]
pub struct Valve {
    /// Play: how far the command moves after turning before it takes the stem along.
    #[parameter(min = 0.0, relative, unit_of = "u")]
    backlash: f64,
    /// Slip jump: how much further it has to move to break the stem loose.
    #[parameter(min = 0.0, relative, unit_of = "u")]
    stiction: f64,
    /// Position of the stem before the start.
    #[parameter(unit_of = "u")]
    initial_position: f64,
    /// Commanded position.
    #[input]
    u: f64,
    /// Position of the stem.
    #[output(unit_of = "u")]
    y: f64,
    resting: f64,
}

impl Valve {
    fn excess(&self) -> f64 {
        (self.u - self.resting).abs() - 0.5 * self.backlash - self.stiction
    }

    fn position(&self) -> f64 {
        let play = 0.5 * self.backlash;
        if self.excess() > 0.0 {
            self.resting.clamp(self.u - play, self.u + play)
        } else {
            self.resting
        }
    }
}

impl Continuous for Valve {
    const INDICATORS: usize = 1;

    fn initialize(&mut self, _time: f64) -> Result {
        self.resting = self.initial_position;
        Ok(())
    }

    fn outputs(&mut self, _time: f64) {
        self.y = self.position();
    }

    fn indicators(&self, _time: f64, values: &mut [f64]) {
        // Without stiction the stem never jumps.
        values[0] = if self.stiction > 0.0 { self.excess() } else { -1.0 };
    }

    fn observe(&mut self, _time: f64) -> Result {
        self.resting = self.position();
        Ok(())
    }
}

/// Sensor with lag, bias and noise: `y = u / (time_constant·s + 1) + bias + noise`.
///
/// It starts settled on its input. Without lag, the input feeds through.
#[derive(Model)]
pub struct Sensor {
    /// Time constant of the lag; zero for none.
    #[parameter(start = 1.0, unit = "s", min = 0.0)]
    time_constant: f64,
    /// Constant error.
    #[parameter(relative, tunable, unit_of = "u")]
    bias: f64,
    /// Standard deviation of the Gaussian noise.
    #[parameter(min = 0.0, relative, unit_of = "u")]
    noise_deviation: f64,
    /// Time between new values of the noise.
    #[parameter(start = 0.1, unit = "s", min = 1e-9)]
    noise_interval: f64,
    /// Picks the noise. Independent sensors need different seeds.
    #[parameter(start = 1)]
    seed: i32,
    /// True value.
    #[input(initial)]
    u: f64,
    /// Reading.
    #[output(unit_of = "u")]
    y: f64,
    /// The input after the lag.
    #[local(state, calculated)]
    lagged: f64,
    noise: f64,
}

impl Sensor {
    fn noise_grid(&self) -> Option<Grid> {
        (self.noise_deviation > 0.0).then_some(Grid { origin: 0.0, period: self.noise_interval })
    }
}

impl Continuous for Sensor {
    fn initialize(&mut self, _time: f64) -> Result {
        self.lagged = self.u;
        Ok(())
    }

    fn feeds_through(&self) -> bool {
        self.time_constant == 0.0
    }

    fn states_in_use(&self) -> usize {
        usize::from(!self.feeds_through())
    }

    fn derivatives(&self, _time: f64, rates: &mut [f64]) {
        rates[0] = (self.u - self.lagged) / self.time_constant;
    }

    fn outputs(&mut self, _time: f64) {
        self.y = if self.feeds_through() { self.u } else { self.lagged } + self.bias + self.noise;
    }

    fn next_event(&self, time: f64) -> Option<f64> {
        self.noise_grid().map(|grid| grid.instant(grid.count(time) + 1.0))
    }

    fn event(&mut self, time: f64) -> Result {
        if let Some(grid) = self.noise_grid() {
            self.noise = self.noise_deviation * random::normal(self.seed, grid.count(time) as i64);
        }
        Ok(())
    }
}

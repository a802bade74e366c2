use fmuloop_fmu::Model;

/// A model.
#[derive(Model)]
struct UnknownUnit {
    /// A variable.
    #[input(unit = "Kelvin")] //~ unknown unit
    x: f64,
}

/// A model.
#[derive(Model)]
struct WrongDisplay {
    /// A variable.
    #[input(unit = "W", display = "kWh")] //~ `display` measures something other than `unit`
    x: f64,
}

/// A model.
#[derive(Model)]
struct WholeState {
    /// A variable.
    #[output(state)] //~ this key is only for f64 variables
    x: i32,
}

/// A model.
#[derive(Model)]
struct BoundedFlag {
    /// A variable.
    #[input(max = 1)] //~ bounds are only for f64 and i32 variables
    x: bool,
}

/// A model.
#[derive(Model)]
struct StartTooLow {
    /// A variable.
    #[parameter(min = 1.0)] //~ the start value is beyond this bound
    x: f64,
}

fn main() {}

use fmuloop_fmu::Model;

/// A model.
#[derive(Model)]
struct UnknownUnit {
    /// A variable.
    #[input(unit = "Kelvin")]
    x: f64,
}

/// A model.
#[derive(Model)]
struct WrongDisplay {
    /// A variable.
    #[input(unit = "W", display = "kWh")]
    x: f64,
}

/// A model.
#[derive(Model)]
struct WholeState {
    /// A variable.
    #[output(state)]
    x: i32,
}

/// A model.
#[derive(Model)]
struct BoundedFlag {
    /// A variable.
    #[input(max = 1)]
    x: bool,
}

/// A model.
#[derive(Model)]
struct StartTooLow {
    /// A variable.
    #[parameter(min = 1.0)]
    x: f64,
}

fn main() {}

use fmuloop_fmu::Model;

/// A model.
#[derive(Model)]
struct Misspelt {
    /// A variable.
    #[parameter(strat = 1.0)]
    x: f64,
}

/// A model.
#[derive(Model)]
struct TunableInput {
    /// A variable.
    #[input(tunable)]
    x: f64,
}

/// A model.
#[derive(Model)]
struct Twice {
    /// A variable.
    #[input(min = 0.0, min = 1.0)]
    x: f64,
}

/// A model.
#[derive(Model)]
struct TwoRoles {
    /// A variable.
    #[input]
    #[output]
    x: f64,
}

/// A model.
#[derive(Model)]
struct OutputWithStart {
    /// A variable.
    #[output(start = 1.0)]
    x: f64,
}

/// A model.
#[derive(Model)]
struct DiscreteState {
    /// A variable.
    #[output(state, discrete)]
    x: f64,
}

/// A model.
#[derive(Model)]
struct NoSuchInput {
    /// A variable.
    #[output(feedthrough(u))]
    x: f64,
}

/// A model.
#[derive(Model)]
struct DisplayAlone {
    /// A variable.
    #[input(display = "degC")]
    x: f64,
}

/// A model.
#[derive(Model)]
struct Undocumented {
    #[input]
    x: f64,
}

/// A model.
#[derive(Model)]
struct Keyword {
    /// A variable.
    #[input]
    flow: f64,
}

fn main() {}

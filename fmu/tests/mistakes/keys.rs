use fmuloop_fmu::Model;

/// A model.
#[derive(Model)]
struct Misspelt {
    /// A variable.
    #[parameter(strat = 1.0)] //~ `strat` is not a key here
    x: f64,
}

/// A model.
#[derive(Model)]
struct TunableInput {
    /// A variable.
    #[input(tunable)] //~ `tunable` is not a key here
    x: f64,
}

/// A model.
#[derive(Model)]
struct Twice {
    /// A variable.
    #[input(min = 0.0, min = 1.0)] //~ `min` is given twice
    x: f64,
}

/// A model.
#[derive(Model)]
struct TwoRoles {
    /// A variable.
    #[input]
    #[output] //~ a variable is only one of parameter, input, output and local
    x: f64,
}

/// A model.
#[derive(Model)]
struct OutputWithStart {
    /// A variable.
    #[output(start = 1.0)] //~ a calculated variable cannot have a `start`
    x: f64,
}

/// A model.
#[derive(Model)]
struct DiscreteState {
    /// A variable.
    #[output(state, discrete)] //~ a `state` is continuous and cannot be `discrete`
    x: f64,
}

/// A model.
#[derive(Model)]
struct NoSuchInput {
    /// A variable.
    #[output(feedthrough(u))] //~ `u` is not an input of this model
    x: f64,
}

/// A model.
#[derive(Model)]
struct DisplayAlone {
    /// A variable.
    #[input(display = "degC")] //~ `display` needs a `unit`
    x: f64,
}

/// A model.
#[derive(Model)]
struct Undocumented {
    #[input]
    x: f64, //~ `x` needs a doc comment
}

/// A model.
#[derive(Model)]
struct Keyword {
    /// A variable.
    #[input]
    flow: f64, //~ `flow` is reserved in Modelica, so OpenModelica could not import the FMU
}

fn main() {}

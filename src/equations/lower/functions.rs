//! The built-in functions and operators of Modelica.

use fmuloop_fmu::internal::program::{Operation, Sample, Type};

use super::expressions::{common_type, expect};
use super::{Lowering, Setting, Symbol, Typed};
use crate::equations::graph::{Id, Level};
use crate::equations::syntax::{
    Checked, EXPORT_INSTEAD, Expression, Mistake, Name, Prefix, Span, mistake,
};
use crate::error::nearest;

const OF_ONE_REAL: [(&str, Operation); 13] = [
    ("sqrt", Operation::Sqrt),
    ("exp", Operation::Exp),
    ("log", Operation::Log),
    ("log10", Operation::Log10),
    ("sin", Operation::Sin),
    ("cos", Operation::Cos),
    ("tan", Operation::Tan),
    ("asin", Operation::Asin),
    ("acos", Operation::Acos),
    ("atan", Operation::Atan),
    ("sinh", Operation::Sinh),
    ("cosh", Operation::Cosh),
    ("tanh", Operation::Tanh),
];

/// The others, by their number of arguments.
const OTHERS: [&str; 4] = [
    "initial",
    "der pre edge change noEvent abs sign floor ceil integer",
    "min max atan2 div mod rem sample smooth homotopy",
    "semiLinear",
];

impl Lowering<'_> {
    pub(super) fn call(
        &mut self,
        name: &Name,
        arguments: &[Expression],
        span: &Span,
    ) -> Checked<Typed> {
        let full = self.full_names(&name.text);
        let function = full.iter().find_map(|it| {
            it.strip_prefix("Modelica.Math.")
                .filter(|it| !it.contains('.') && count_of(it).is_some())
        });
        let function = function.unwrap_or(&name.text);
        let count = count_of(function).ok_or_else(|| unknown(name))?;
        if arguments.len() != count {
            let arguments =
                ["no argument", "one argument", "two arguments", "three arguments"][count];
            return Err(mistake(span, format!("`{function}` takes {arguments}")));
        }
        let boolean = |id| Typed { id, ty: Type::Boolean };
        match function {
            "initial" => Ok(boolean(self.flat.program.clock.is_initial)),
            "der" => self.derivative(&arguments[0]),
            "pre" | "edge" | "change" => self.history(function, &arguments[0]),
            "sample" => self.sample(&arguments[0], &arguments[1]).map(boolean),
            "noEvent" if self.setting == Setting::Equation => {
                self.within(Setting::NoEvent, |this| this.expression(&arguments[0]))
            }
            "noEvent" | "homotopy" => self.expression(&arguments[0]),
            "smooth" => self.expression(&arguments[1]),
            _ => {
                let mut numbers = Vec::new();
                for argument in arguments {
                    let typed = self.expression(argument)?;
                    numbers.push(expect(typed, Type::Real, &argument.span).map(|_| typed)?);
                }
                let ty = common_type(numbers[0], numbers[count - 1], span)?;
                Ok(self.of_numbers(function, [0, 1, 2].map(|at| numbers[at.min(count - 1)].id), ty))
            }
        }
    }

    /// `ty` is Integer if the arguments are.
    fn of_numbers(&mut self, function: &str, [a, b, c]: [Id; 3], ty: Type) -> Typed {
        let graph = &mut self.flat.graph;
        let (id, ty) = match function {
            "abs" => (graph.unary(Operation::Abs, a), ty),
            "sign" => (graph.unary(Operation::Sign, a), Type::Integer),
            "min" => (graph.binary(a, Operation::Min, b), ty),
            "max" => (graph.binary(a, Operation::Max, b), ty),
            "atan2" => (graph.binary(a, Operation::Atan2, b), Type::Real),
            "floor" => (self.floor(a), Type::Real),
            "integer" => (self.floor(a), Type::Integer),
            "ceil" => (self.ceil(a), Type::Real),
            "semiLinear" => {
                let zero = graph.constant(0.0);
                let is_negative = graph.binary(a, Operation::Less, zero);
                let slope = graph.select(is_negative, c, b);
                (graph.binary(a, Operation::Multiply, slope), Type::Real)
            }
            "div" | "mod" | "rem" => {
                let (ratio, zero) = (graph.binary(a, Operation::Divide, b), graph.constant(0.0));
                let mut whole = self.floor(ratio);
                if function != "mod" {
                    let (is_negative, upwards) = (self.less(ratio, zero), self.ceil(ratio));
                    whole = self.flat.graph.select(is_negative, upwards, whole);
                }
                let taken = self.flat.graph.binary(whole, Operation::Multiply, b);
                (
                    if function == "div" {
                        whole
                    } else {
                        self.flat.graph.binary(a, Operation::Subtract, taken)
                    },
                    ty,
                )
            }
            _ => {
                let (_, operation) =
                    OF_ONE_REAL.iter().find(|it| it.0 == function).expect("it has a count");
                (graph.unary(*operation, a), Type::Real)
            }
        };
        Typed { id, ty }
    }

    fn ceil(&mut self, a: Id) -> Id {
        let negative = self.flat.graph.unary(Operation::Negate, a);
        let floor = self.floor(negative);
        self.flat.graph.unary(Operation::Negate, floor)
    }

    /// The variable that an argument has to be.
    pub(super) fn variable(&mut self, argument: &Expression, of: &str) -> Checked<usize> {
        self.expression(argument)?;
        match argument.name().and_then(|name| self.symbols.get(name)) {
            Some(&Symbol::Variable(index)) => Ok(index),
            _ => {
                Err(mistake(&argument.span, format!("the argument of `{of}` has to be a variable"))
                    .help("give this a name of its own, with an equation"))
            }
        }
    }

    fn derivative(&mut self, argument: &Expression) -> Checked<Typed> {
        let index = self.variable(argument, "der")?;
        let (level, variable) = (self.level(index as Id), &mut self.flat.variables[index]);
        let refuse = |cause: &str| mistake(&argument.span, format!("`{}` {cause}", variable.name));
        match (variable.prefix, variable.rate) {
            (_, Some(id)) => Ok(Typed { id, ty: Type::Real }),
            (Prefix::Input, _) => Err(refuse("is an input, whose derivative is not known")
                .help("filter it: `T*der(x) = u - x`")),
            _ if level < Level::Continuous => {
                Err(refuse("is not continuous, so it has no derivative")
                    .help("`reinit` makes a state jump"))
            }
            _ if self.setting == Setting::AtStart => {
                Err(refuse("is no state: its derivative is in no equation"))
            }
            _ => Ok(Typed {
                id: *variable.rate.insert(self.flat.graph.leaf(Level::Continuous)),
                ty: Type::Real,
            }),
        }
    }

    pub(super) fn pre(&mut self, index: usize) -> Id {
        let (level, flat) = (self.level(index as Id), &mut self.flat);
        if flat.variables[index].prefix == Prefix::Parameter {
            return index as Id;
        }
        *flat.variables[index].pre.get_or_insert_with(|| {
            let pre = flat.graph.leaf(Level::Discrete);
            let pairs = if level == Level::Continuous {
                &mut flat.program.left_limits
            } else {
                &mut flat.program.memories
            };
            pairs.push([pre, index as Id]);
            pre
        })
    }

    fn history(&mut self, function: &str, argument: &Expression) -> Checked<Typed> {
        let index = self.variable(argument, function)?;
        let now = Typed { id: index as Id, ty: self.flat.variables[index].ty };
        if self.level(now.id) == Level::Continuous
            && matches!(self.setting, Setting::Equation | Setting::NoEvent)
        {
            return Err(mistake(
                &argument.span,
                format!("this is continuous, so `{function}` may take it only within a `when`"),
            ));
        }
        let (pre, graph) = (self.pre(index), &mut self.flat.graph);
        let id = match function {
            "pre" => return Ok(Typed { id: pre, ..now }),
            "edge" => {
                graph.binary(pre, Operation::Less, expect(now, Type::Boolean, &argument.span)?)
            }
            _ => {
                let is_same = graph.binary(pre, Operation::Equal, now.id);
                graph.not(is_same)
            }
        };
        self.flat.pulses.insert(id);
        Ok(Typed { id, ty: Type::Boolean })
    }

    fn sample(&mut self, start: &Expression, interval: &Expression) -> Checked<Id> {
        let mut fixed = |argument: &Expression| match self.of_type(argument, Type::Real)? {
            id if self.level(id) <= Level::Parameter => Ok(id),
            _ => Err(mistake(
                &argument.span,
                "the times of `sample` may depend only on fixed parameters",
            )),
        };
        let (start, interval) = (fixed(start)?, fixed(interval)?);
        let [next, is_ticking] = [(); 2].map(|()| self.flat.graph.leaf(Level::Discrete));
        self.flat.program.samples.push(Sample { start, interval, next, is_ticking });
        self.flat.pulses.insert(is_ticking);
        Ok(is_ticking)
    }
}

fn count_of(function: &str) -> Option<usize> {
    let is_plain = OF_ONE_REAL.iter().any(|(name, _)| *name == function);
    OTHERS
        .iter()
        .position(|names| names.split(' ').any(|name| name == function))
        .or(is_plain.then_some(1))
}

fn unknown(name: &Name) -> Box<Mistake> {
    let known =
        OF_ONE_REAL.iter().map(|it| it.0).chain(OTHERS.iter().flat_map(|names| names.split(' ')));
    let help = match (name.text.as_str(), nearest(&name.text, known)) {
        ("delay", _) => "wire a `DeadTime` block to an input".to_owned(),
        ("ln", _) => "write `log`".to_owned(),
        ("pow", _) => "write `a^b`".to_owned(),
        (_, Some(other)) => format!("did you mean `{other}`?"),
        _ => EXPORT_INSTEAD.to_owned(),
    };
    mistake(&name.span, format!("the function `{}` is not known", name.text)).help(help)
}

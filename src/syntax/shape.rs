//! The curvature that a declaration has whatever its data, as far as its text shows that.

use rustc_hash::FxHashMap;

use super::{Declaration, Expression, Form, Function, Kind, Link, Operator, Precedence, Reduction, Relation, Symbol};

/// Deeper expressions are rare, and are given up so that the stack is safe.
const DEEPEST: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Shape {
    /// With its sign, if that is known.
    Constant(Option<f64>),
    Linear,
    Convex,
    Concave,
    /// No rule applies.
    Curved,
}

impl Shape {
    fn times(self, sign: Option<f64>) -> Self {
        match (self, sign) {
            (Self::Constant(own), _) => Self::Constant(own.zip(sign).map(|(own, sign)| own * sign)),
            (Self::Linear, _) | (_, Some(0.0..)) => self,
            (Self::Convex, Some(_)) => Self::Concave,
            (Self::Concave, Some(_)) => Self::Convex,
            _ => Self::Curved,
        }
    }

    fn plus(self, other: Self) -> Self {
        match (self, other) {
            _ if self == other => self,
            (Self::Constant(_), Self::Constant(_)) => Self::Constant(None),
            (Self::Constant(_), kept) | (kept, Self::Constant(_)) => kept,
            (Self::Linear, kept) | (kept, Self::Linear) => kept,
            _ => Self::Curved,
        }
    }

    fn product(self, other: Self) -> Self {
        match (self, other) {
            (Self::Constant(sign), kept) | (kept, Self::Constant(sign)) => kept.times(sign),
            _ => Self::Curved,
        }
    }

    /// Inside a function with the curvature `outer`, which may rise throughout.
    fn inside(self, outer: Self, is_rising: bool) -> Self {
        match self {
            Self::Constant(_) => Self::Constant(None),
            _ if self == Self::Linear || self == outer && is_rising => outer,
            _ => Self::Curved,
        }
    }
}

/// The shapes of the names declared so far.
#[derive(Default)]
pub(crate) struct Shapes(FxHashMap<Symbol, Shape>);

impl Shapes {
    /// Notes a declaration, and returns its shape. `Convex` is the helpful direction of a constraint or an objective,
    /// and `Concave` says that it is written the other way, or as a curved equation.
    pub fn declare(&mut self, declaration: &Declaration) -> Shape {
        let of = |expression: &Expression| self.of(expression, 0);
        let shape = match (declaration.kind, &declaration.definition) {
            (Kind::Constraint, Some(relation)) => return self.of_relation(relation.comparisons()),
            (Kind::Variable | Kind::Objective, Some(body)) => of(body),
            (Kind::Variable, None) => Shape::Linear,
            (_, definition) => {
                let is_positive = |link: &Link| {
                    matches!(link.operator, Operator::Compare(Relation::AtLeast | Relation::Above))
                        && of(&link.operand) == Shape::Constant(Some(1.0))
                };
                match definition.as_ref().map(of) {
                    _ if declaration.restrictions.iter().any(is_positive) => Shape::Constant(Some(1.0)),
                    Some(known @ Shape::Constant(_)) => known,
                    _ => Shape::Constant(None),
                }
            }
        };
        self.0.insert(declaration.name, shape);
        shape.times(Some(if declaration.maximize { -1.0 } else { 1.0 }))
    }

    fn of_relation(&self, sides: &[Link]) -> Shape {
        let excess = |pair: &[Link]| {
            let excess = self.of(&pair[0].operand, 0).plus(self.of(&pair[1].operand, 0).times(Some(-1.0)));
            match (pair[1].operator, excess) {
                (Operator::Compare(Relation::AtMost), _) | (_, Shape::Constant(_) | Shape::Linear) => excess,
                (Operator::Compare(Relation::AtLeast), _) => excess.times(Some(-1.0)),
                _ => Shape::Concave,
            }
        };
        let both =
            |a: Shape, b: Shape| if a == Shape::Concave || b == Shape::Concave { Shape::Concave } else { a.plus(b) };
        sides.windows(2).map(excess).reduce(both).unwrap_or(Shape::Curved)
    }

    fn of(&self, expression: &Expression, depth: usize) -> Shape {
        let of = |part: &Expression| if depth < DEEPEST { self.of(part, depth + 1) } else { Shape::Curved };
        let sum = |parts: &[Expression]| parts.iter().map(of).reduce(Shape::plus).unwrap_or(Shape::Constant(None));
        match &expression.form {
            Form::Constant(atom) => Shape::Constant(atom.as_number().map(f64::signum)),
            Form::Reference(reference) if reference.suffix.is_none() => {
                self.0.get(&reference.name).copied().unwrap_or(Shape::Curved)
            }
            Form::Negate(operand) => of(operand).times(Some(-1.0)),
            Form::Chain(Precedence::Sum | Precedence::Product, links) => {
                links[1..].iter().fold(of(&links[0].operand), |left, link| match (link.operator, of(&link.operand)) {
                    (Operator::Add, right) => left.plus(right),
                    (Operator::Subtract, right) => left.plus(right.times(Some(-1.0))),
                    (Operator::Multiply | Operator::MultiplyElements, right) => left.product(right),
                    (Operator::Divide | Operator::DivideElements, Shape::Constant(sign)) => left.times(sign),
                    (_, right) => left.plus(right).inside(Shape::Curved, false),
                })
            }
            Form::Power { operands, .. } => match operands[1].as_constant().and_then(|atom| atom.as_number()) {
                Some(1.0) => of(&operands[0]),
                Some(even) if even > 0.0 && even % 2.0 == 0.0 => of(&operands[0]).inside(Shape::Convex, false),
                _ => sum(&operands[..]).inside(Shape::Curved, false),
            },
            Form::If(parts) if matches!(of(&parts[0]), Shape::Constant(_)) => sum(&parts[1..]),
            Form::Iterated(Reduction::Sum, _, body) | Form::Spread(_, body) => of(body),
            Form::Iterated(reduction, _, body) => match reduction {
                Reduction::Max | Reduction::LogSumExp => of(body).inside(Shape::Convex, true),
                Reduction::Min => of(body).inside(Shape::Concave, true),
                Reduction::Norm | Reduction::Norm1 | Reduction::SumOfSquares => of(body).inside(Shape::Convex, false),
                _ => of(body).inside(Shape::Curved, false),
            },
            Form::Call(function, arguments) => {
                let is = |names: &[&str]| {
                    names.iter().filter_map(|name| Function::named(name)).any(|named| named.0 == *function)
                };
                match sum(arguments) {
                    inner if is(&["sum", "transpose"]) => inner,
                    _ if is(&["dot"]) => arguments.iter().map(of).reduce(Shape::product).unwrap_or(Shape::Curved),
                    inner if is(&["exp", "max", "logsumexp"]) => inner.inside(Shape::Convex, true),
                    inner if is(&["log", "log10", "sqrt", "min"]) => inner.inside(Shape::Concave, true),
                    inner if is(&["abs", "cosh", "norm", "norm1", "sumsq"]) => inner.inside(Shape::Convex, false),
                    inner => inner.inside(Shape::Curved, false),
                }
            }
            _ => {
                let mut is_constant = true;
                expression.walk(|part| match &part.form {
                    Form::Reference(used) => is_constant &= matches!(self.0.get(&used.name), Some(Shape::Constant(_))),
                    Form::Builtin(..) => is_constant = false,
                    _ => {}
                });
                if is_constant { Shape::Constant(None) } else { Shape::Curved }
            }
        }
    }
}

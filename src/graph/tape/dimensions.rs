//! What the form of the expressions says about the sizes of the variables, as in dimensional analysis.
//!
//! The terms of a sum are of like size, and the argument of `exp` or `sin` is about 1. In the logarithms of the sizes,
//! which are called levels here, these are linear equations. A change of units shifts their solution and nothing else.

use std::ops::Range;

use super::{Operation, Tape};
use crate::algebra::{Regression, Trust};
use crate::graph::{Binary, Unary};

/// A term far smaller than its sum is common, as in `sqrt(x^2 + 1e-8)`. One far larger must cancel against another.
const TERM: Trust = Trust { below: 0.25, above: 1.0 };
const PAIR: Trust = Trust::even(0.35);
const ARGUMENT: Trust = Trust::even(1.0);
/// A logarithm takes an argument of any size, and an exponential has a value of any size.
const FAINT: Trust = Trust::even(0.1);
/// A product of more factors gets a level of its own, which keeps the equations short.
const MOST_FACTORS: usize = 4;
const DEFINITION: Trust = Trust::even(4.0);

/// A level, as `offset` plus the unknowns in `factors` times their exponents. The offset of a constant 0 is not finite.
#[derive(Clone)]
struct Monomial {
    offset: f64,
    factors: Range<u32>,
}

/// The equations. The first unknowns are the levels of the variables.
pub(crate) struct Dimensions {
    pub regression: Regression,
    factors: Vec<(u32, f32)>,
    /// One for each slot of the tape, and then for each function.
    slots: Vec<Monomial>,
    functions: Vec<Monomial>,
}

impl Tape {
    /// `guess` has a first level for each variable. A constant in the first function, the objective, says nothing.
    pub fn dimensions(&self, guess: Vec<f64>) -> Dimensions {
        let (count, edges) = (self.variable_count as u32, self.edges.columns.len());
        let of_variables = (0..count).map(|variable| Monomial { offset: 0.0, factors: variable..variable + 1 });
        let mut found = Dimensions {
            regression: Regression::new(guess, edges + 2 * self.variable_count + self.roots.len(), 3 * edges),
            factors: Vec::with_capacity(self.variable_count + 2 * edges),
            slots: Vec::with_capacity(self.values.len()),
            functions: Vec::new(),
        };
        found.factors.extend((0..count).map(|variable| (variable, 1.0)));
        found.slots.extend(of_variables);
        found.slots.extend(self.values[self.variable_count..self.first_node].iter().map(|&value| constant(value)));
        let mut terms = Vec::new();
        for (node, operation) in self.nodes() {
            terms.clear();
            let operand = |at: usize| found.slots[self.operands(node)[at] as usize].clone();
            let monomial = match operation {
                Operation::Unary(operator) => found.unary(operator, operand(0)),
                Operation::Binary(Binary::Product) => found.product(&[(operand(0), 1.0), (operand(1), 1.0)]),
                Operation::Binary(Binary::Quotient) => found.product(&[(operand(0), 1.0), (operand(1), -1.0)]),
                Operation::Binary(Binary::Power) => {
                    let (base, exponent) = (operand(0), operand(1));
                    found.expect(&base, 0.0, FAINT);
                    found.unary(Unary::Exp, exponent)
                }
                Operation::Binary(operator) => {
                    let common = found.sum(&[operand(0), operand(1)], 1.0);
                    if matches!(operator, Binary::Max | Binary::Min | Binary::Mod) { common } else { constant(1.0) }
                }
                Operation::Call(_) => found.common_level(&[constant(1.0)], FAINT),
                Operation::Select => found.sum(&[operand(1), operand(2)], 1.0),
                Operation::Sum => {
                    terms.extend(self.edges.row(node).map(|(slot, factor)| found.slots[slot].times(factor)));
                    let is_objective = self.roots[0] as usize == self.first_node + node;
                    terms.extend((!is_objective).then(|| constant(self.offsets[node])));
                    found.sum(&terms, self.operands(node).len() as f64)
                }
                Operation::Quadratic(form) => {
                    let form = &self.forms[form].quadratic;
                    form.matrix.for_each_sampled(|row, column, entry| {
                        let pair = [row, column].map(|at| (found.slots[form.variables[at]].clone(), 1.0));
                        terms.push(found.product(&pair).times(entry));
                    });
                    found.sum(&terms, form.variables.len() as f64)
                }
            };
            found.slots.push(monomial);
        }
        found.functions = self.roots.iter().map(|&root| found.slots[root as usize].clone()).collect();
        found
    }
}

fn constant(value: f64) -> Monomial {
    Monomial { offset: if value == 0.0 { f64::NEG_INFINITY } else { value.abs().ln() }, factors: 0..0 }
}

impl Monomial {
    fn times(&self, factor: f64) -> Self {
        Self { offset: self.offset + if factor.abs() == 1.0 { 0.0 } else { factor.abs().ln() }, ..self.clone() }
    }

    fn range(&self) -> Range<usize> {
        self.factors.start as usize..self.factors.end as usize
    }
}

impl Dimensions {
    /// Adds that a function is about as large as `size`.
    pub fn expect_function(&mut self, function: usize, size: f64, trust: Trust) {
        self.expect(&self.functions[function].clone(), constant(size).offset, trust);
    }

    pub fn expect_variable(&mut self, variable: usize, size: f64, trust: Trust) {
        self.expect(&self.slots[variable].clone(), constant(size).offset, trust);
    }

    /// The size of a function under the present unknowns.
    pub fn function_size(&self, function: usize) -> f64 {
        self.level(&self.functions[function]).exp()
    }

    fn level(&self, monomial: &Monomial) -> f64 {
        let add = |level: f64, &(unknown, exponent): &(u32, f32)| {
            level + f64::from(exponent) * self.regression.unknowns[unknown as usize]
        };
        self.factors[monomial.range()].iter().fold(monomial.offset, add)
    }

    fn expect(&mut self, monomial: &Monomial, level: f64, trust: Trust) {
        self.regression.add(self.factors[monomial.range()].iter().copied(), level - monomial.offset, trust);
    }

    /// A new unknown, with an equation that ties it to each of `alike`.
    fn common_level(&mut self, alike: &[Monomial], trust: Trust) -> Monomial {
        let unknown = self.regression.unknowns.len() as u32;
        let levels = alike.iter().map(|monomial| self.level(monomial)).filter(|level| level.is_finite());
        let (total, count) = levels.fold((0.0, 0), |(total, count), level| (total + level, count + 1));
        self.regression.unknowns.push(total / f64::from(count.max(1)));
        for monomial in alike {
            let entries = self.factors[monomial.range()].iter().copied().chain([(unknown, -1.0)]);
            self.regression.add(entries, -monomial.offset, trust);
        }
        self.factors.push((unknown, 1.0));
        let end = self.factors.len() as u32;
        Monomial { offset: 0.0, factors: end - 1..end }
    }

    /// `count` of the terms hold variables. Their total, taken as that of random signs, matches a constant that comes last.
    fn sum(&mut self, terms: &[Monomial], count: f64) -> Monomial {
        let (varying, last) = match terms {
            [varying @ .., last] if last.factors.is_empty() => (varying, Some(last)),
            _ => (terms, None),
        };
        let total = match varying {
            [only] => only.clone(),
            [first, second] => self.pair(first.clone(), second.clone(), PAIR),
            _ => self.common_level(varying, TERM).times(count.sqrt()),
        };
        match last {
            Some(constant) if constant.offset.is_finite() => {
                self.pair(total, constant.clone(), Trust { below: PAIR.below, above: PAIR.above * count.sqrt() as f32 })
            }
            _ => total,
        }
    }

    /// Two terms need no unknown of their own.
    fn pair(&mut self, first: Monomial, second: Monomial, trust: Trust) -> Monomial {
        if !(first.offset + second.offset).is_finite() {
            return if first.offset.is_finite() { first } else { second };
        }
        let ratio = self.merged(&[(first.clone(), 1.0), (second.clone(), -1.0)]);
        self.expect(&ratio, 0.0, trust);
        self.factors.truncate(ratio.range().start);
        self.product(&[(first, 0.5), (second, 0.5)])
    }

    fn merged(&mut self, powers: &[(Monomial, f64)]) -> Monomial {
        let (start, mut offset) = (self.factors.len(), 0.0);
        for (monomial, exponent) in powers {
            offset += exponent * monomial.offset;
            for at in monomial.range() {
                let (unknown, added) = (self.factors[at].0, *exponent as f32 * self.factors[at].1);
                match self.factors[start..].iter_mut().find(|(known, _)| *known == unknown) {
                    Some((_, total)) => *total += added,
                    None => self.factors.push((unknown, added)),
                }
            }
        }
        Monomial { offset, factors: start as u32..self.factors.len() as u32 }
    }

    fn product(&mut self, powers: &[(Monomial, f64)]) -> Monomial {
        let product = self.merged(powers);
        if product.range().len() > MOST_FACTORS { self.common_level(&[product], DEFINITION) } else { product }
    }

    fn unary(&mut self, operator: Unary, argument: Monomial) -> Monomial {
        match operator {
            Unary::Power(exponent) => self.product(&[(argument, exponent)]),
            Unary::Sqrt | Unary::Norm => self.product(&[(argument, 0.5)]),
            _ if !operator.is_smooth() => argument,
            _ => {
                let is_logarithm = matches!(operator, Unary::Log | Unary::Log10);
                self.expect(&argument, 0.0, if is_logarithm { FAINT } else { ARGUMENT });
                if operator == Unary::Exp { self.common_level(&[constant(1.0)], FAINT) } else { constant(1.0) }
            }
        }
    }
}

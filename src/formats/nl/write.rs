//! Writes an instance as a text `.nl` file, with its names in `.col` and `.row`.

use std::borrow::Cow;
use std::io::{self, Write};
use std::path::Path;

use super::layout::{Layout, Split};
use super::opcode::Operator;
use super::pairs::with_variables_for_pairs;
use crate::formats::OutputFile;
use crate::graph::{Binary, Expr, Graph, Node, NodeId, Quadratic, Shortening, Unary};
use crate::instance::{Instance, Owner};
use crate::source::Result;

/// An instance in the order of the format.
pub(crate) struct Export<'a> {
    pub(super) instance: Cow<'a, Instance>,
    pub(super) layout: Layout,
}

impl<'a> Export<'a> {
    pub fn new(instance: &'a Instance) -> Self {
        let (instance, partners) = with_variables_for_pairs(instance);
        Self { layout: Layout::new(&instance.program, &instance.integers, partners), instance }
    }

    /// The file with this extension: the names for `col` and `row`, and otherwise the model.
    pub fn write(&self, extension: &str, out: &mut impl Write) -> io::Result<()> {
        let Self { instance, layout } = self;
        match extension {
            "col" => write_names(out, variable_names(instance, layout)),
            "row" => write_names(out, row_names(instance, layout)),
            _ => write_model(out, instance, layout),
        }
    }

    /// Writes the model, and its names beside it.
    pub fn save(&self, path: &Path) -> Result<()> {
        // All three are opened first, so that one which cannot be written stops the others.
        let mut files = vec![("nl", OutputFile::create(path)?)];
        for extension in ["col", "row"] {
            files.push((extension, OutputFile::create(&path.with_extension(extension))?));
        }
        files.into_iter().try_for_each(|(extension, file)| file.finish_with(|out| self.write(extension, out)))
    }
}

fn variable_names<'a>(instance: &'a Instance, layout: &'a Layout) -> impl Iterator<Item = &'a str> {
    layout.variables.iter().map(|&variable| instance.variables.name(variable))
}

fn row_names<'a>(instance: &'a Instance, layout: &'a Layout) -> impl Iterator<Item = &'a str> {
    let objective = instance.objective.as_ref().map(|(name, _)| name.as_str());
    layout.rows.iter().map(|&(row, _)| instance.rows.name(row)).chain(objective)
}

fn write_names<'a>(out: &mut impl Write, mut names: impl Iterator<Item = &'a str>) -> io::Result<()> {
    names.try_for_each(|name| writeln!(out, "{}", name.replace('\n', " ")))
}

pub(super) fn write_model(out: &mut impl Write, instance: &Instance, layout: &Layout) -> io::Result<()> {
    let graph = &instance.program.graph;
    let jacobian: Vec<_> = layout.rows.iter().map(|(_, split)| layout.entries(graph, split)).collect();
    let gradient = layout.entries(graph, &layout.objective);
    let mut writer = Writer { out, instance, graph, layout };
    writer.header(jacobian.iter().map(Vec::len).sum(), gradient.len())?;
    writer.suffixes()?;
    writer.nonlinear_parts()?;
    writer.starts()?;
    writer.bounds()?;
    writer.column_lengths(&jacobian)?;
    for (letter, functions) in [('J', &jacobian[..]), ('G', &[gradient][..])] {
        for (number, entries) in functions.iter().enumerate() {
            writer.pairs(&format!("{letter}{number} "), entries)?;
        }
    }
    Ok(())
}

struct Writer<'a, W> {
    out: &'a mut W,
    instance: &'a Instance,
    graph: &'a Graph,
    layout: &'a Layout,
}

impl<W: Write> Writer<'_, W> {
    /// The constant of a linear row moves to its bounds, because some solvers read only the coefficients of such a row.
    fn shift(&self, (row, split): &(usize, Split)) -> f64 {
        let has_bounds = self.layout.partners[*row].is_none();
        if has_bounds && split.nonlinear.is_empty() && split.constant.is_finite() { split.constant } else { 0.0 }
    }

    /// The numbers of pairs: linear, nonlinear, with two ends, and with a lower end that is not 0.
    fn pair_counts(&self) -> [usize; 4] {
        let pairs = || self.layout.rows.iter().filter_map(|(row, split)| Some((self.layout.partners[*row]?, split)));
        let nonlinear = pairs().filter(|(_, split)| !split.nonlinear.is_empty()).count();
        let double = pairs().filter(|&(at, _)| self.instance.program.variables[at].upper.is_finite()).count();
        [pairs().count() - nonlinear, nonlinear, double, 0]
    }

    fn header(&mut self, jacobian_entries: usize, gradient_entries: usize) -> io::Result<()> {
        let (instance, layout, rows) = (self.instance, self.layout, &self.instance.program.rows);
        let equalities = rows.iter().filter(|row| row.is_equality()).count();
        let ranges = rows.iter().filter(|row| row.lower.is_finite() && row.upper.is_finite()).count() - equalities;
        let nonlinear_rows = layout.rows.iter().filter(|(_, split)| !split.nonlinear.is_empty()).count();
        let [both, of_rows, of_objective] = layout.variable_counts;
        // Each count is that of the leading variables which a solver must treat as nonlinear.
        let in_objective = if of_objective == 0 { both } else { both + of_rows + of_objective };
        let longest_row = row_names(instance, layout).map(str::len).max().unwrap_or(0);
        let longest_variable = variable_names(instance, layout).map(str::len).max().unwrap_or(0);
        let sizes = [layout.variables.len(), rows.len(), instance.objective.iter().len(), ranges, equalities];
        let (nonlinear, pairs) =
            ([nonlinear_rows, usize::from(!layout.objective.nonlinear.is_empty())], self.pair_counts());
        let with_pairs = [&nonlinear[..], &pairs].concat();
        let lines: [(&[usize], &str); 9] = [
            (&sizes, "variables, constraints, objectives, ranges, equalities"),
            if pairs == [0; 4] {
                (&nonlinear, "nonlinear constraints, objectives")
            } else {
                (&with_pairs, "nonlinear constraints, objectives; pairs")
            },
            (&[0, 0], "network constraints"),
            (&[both + of_rows, in_objective, both], "nonlinear variables in constraints, objectives, both"),
            (&[0, 0, 0, 1], "network variables, functions, arithmetic, flags"),
            (&layout.integer_counts, "integer variables"),
            (&[jacobian_entries, gradient_entries], "nonzeros in the Jacobian, the gradient"),
            (&[longest_row, longest_variable], "longest names of constraints, variables"),
            (&[&layout.defined_counts[..], &[0, 0]].concat(), "defined variables"),
        ];
        writeln!(self.out, "g3 1 1 0\t# written by proxal")?;
        for (counts, meaning) in lines {
            counts.iter().try_for_each(|count| write!(self.out, " {count}"))?;
            writeln!(self.out, "\t# {meaning}")?;
        }
        Ok(())
    }

    fn suffixes(&mut self) -> io::Result<()> {
        let mut row_numbers = vec![0; self.layout.rows.len()];
        self.layout.rows.iter().enumerate().for_each(|(number, &(row, _))| row_numbers[row] = number);
        for suffix in &self.instance.suffixes {
            let is_whole = suffix.values.iter().all(|&(_, value)| f64::from(value as i32) == value);
            let kind = suffix.owner as i64 | if is_whole { 0 } else { super::SUFFIX_IS_REAL };
            writeln!(self.out, "S{kind} {} {}", suffix.values.len(), suffix.name)?;
            for &(at, value) in &suffix.values {
                let number = match suffix.owner {
                    Owner::Variable => self.layout.numbers[self.graph.variable(at).node.index()].unwrap_or_default(),
                    Owner::Row => row_numbers[at],
                    _ => at,
                };
                if is_whole {
                    writeln!(self.out, "{number} {value}")
                } else {
                    writeln!(self.out, "{number} {value:?}")
                }?;
            }
        }
        Ok(())
    }

    fn nonlinear_parts(&mut self) -> io::Result<()> {
        let layout = self.layout;
        for (at, &node) in layout.defined.iter().enumerate() {
            writeln!(self.out, "V{} 0 0", layout.variables.len() + at)?;
            self.definition(node)?;
        }
        for (number, row) in layout.rows.iter().enumerate() {
            writeln!(self.out, "C{number}")?;
            self.sum(row.1.constant - self.shift(row), &row.1.nonlinear)?;
        }
        if self.instance.objective.is_some() {
            writeln!(self.out, "O0 {}", u8::from(self.instance.program.maximize))?;
            self.sum(layout.objective.constant, &layout.objective.nonlinear)?;
        }
        Ok(())
    }

    fn starts(&mut self) -> io::Result<()> {
        let (instance, layout) = (self.instance, self.layout);
        let duals = layout.rows.iter().map(|&(row, _)| instance.start_duals.get(row).copied().unwrap_or(0.0));
        let point = layout.variables.iter().map(|&variable| instance.program.variables[variable].start);
        let is_given = |&(_, value): &(usize, f64)| value != 0.0;
        self.pairs("d", &duals.enumerate().filter(is_given).collect::<Vec<_>>())?;
        self.pairs("x", &point.enumerate().filter(is_given).collect::<Vec<_>>())
    }

    /// A segment of numbered values, unless there are none.
    fn pairs(&mut self, heading: &str, pairs: &[(usize, f64)]) -> io::Result<()> {
        if !pairs.is_empty() {
            writeln!(self.out, "{heading}{}", pairs.len())?;
        }
        pairs.iter().try_for_each(|(number, value)| writeln!(self.out, "{number} {value:?}"))
    }

    fn bounds(&mut self) -> io::Result<()> {
        let (program, layout) = (&self.instance.program, self.layout);
        if !layout.rows.is_empty() {
            writeln!(self.out, "r")?;
        }
        for row in &layout.rows {
            let (bounds, shift) = (program.rows[row.0], self.shift(row));
            match layout.partners[row.0] {
                None => self.bound_line(bounds.lower - shift, bounds.upper - shift)?,
                Some(at) => {
                    let ends = if program.variables[at].upper.is_finite() { 3 } else { 1 };
                    let number = layout.numbers[self.graph.variable(at).node.index()].unwrap_or_default();
                    writeln!(self.out, "5 {ends} {}", number + 1)?;
                }
            }
        }
        if !layout.variables.is_empty() {
            writeln!(self.out, "b")?;
        }
        layout
            .variables
            .iter()
            .try_for_each(|&at| self.bound_line(program.variables[at].lower, program.variables[at].upper))
    }

    fn bound_line(&mut self, lower: f64, upper: f64) -> io::Result<()> {
        match (lower > f64::NEG_INFINITY, upper < f64::INFINITY) {
            _ if lower == upper => writeln!(self.out, "4 {lower:?}"),
            (true, true) => writeln!(self.out, "0 {lower:?} {upper:?}"),
            (false, true) => writeln!(self.out, "1 {upper:?}"),
            (true, false) => writeln!(self.out, "2 {lower:?}"),
            (false, false) => writeln!(self.out, "3"),
        }
    }

    /// The running total of the Jacobian's entries, for every column but the last.
    fn column_lengths(&mut self, jacobian: &[Vec<(usize, f64)>]) -> io::Result<()> {
        let mut lengths = vec![0; self.layout.variables.len()];
        jacobian.iter().flatten().for_each(|&(number, _)| lengths[number] += 1);
        let Some((_, lengths)) = lengths.split_last() else { return Ok(()) };
        writeln!(self.out, "k{}", lengths.len())?;
        lengths
            .iter()
            .try_fold(0usize, |total, length| writeln!(self.out, "{}", total + length).map(|()| total + length))?;
        Ok(())
    }

    fn operator(&mut self, operator: Operator) -> io::Result<()> {
        let code = operator.code().ok_or_else(|| io::Error::other(format!("the format has no {operator:?}")))?;
        writeln!(self.out, "o{code}")
    }

    fn constant(&mut self, value: f64) -> io::Result<()> {
        writeln!(self.out, "n{value:?}")
    }

    fn apply(&mut self, operator: Operator, operands: &[NodeId]) -> io::Result<()> {
        self.operator(operator)?;
        if operator.operand_count().is_none() {
            writeln!(self.out, "{}", operands.len())?;
        }
        operands.iter().try_for_each(|&operand| self.expression(operand))
    }

    fn shortened(&mut self, way: Shortening, operand: NodeId, digits: i16) -> io::Result<()> {
        self.apply(Operator::Shorten(way), &[operand]).and_then(|()| self.constant(digits.into()))
    }

    /// What goes before `count` terms. The format's list needs three at least.
    fn begin_sum(&mut self, count: usize) -> io::Result<()> {
        match count {
            0 => self.constant(0.0),
            1 => Ok(()),
            2 => self.operator(Operator::Plus),
            _ => self.operator(Operator::Sum).and_then(|()| writeln!(self.out, "{count}")),
        }
    }

    /// What goes before a term with this coefficient.
    fn begin_term(&mut self, coefficient: f64) -> io::Result<()> {
        match coefficient {
            1.0 => Ok(()),
            -1.0 => self.operator(Operator::Negate),
            _ => self.operator(Operator::Binary(Binary::Product)).and_then(|()| self.constant(coefficient)),
        }
    }

    fn sum(&mut self, constant: f64, terms: &[Expr]) -> io::Result<()> {
        self.begin_sum(terms.len() + usize::from(constant != 0.0))?;
        for term in terms {
            self.begin_term(term.coefficient)?;
            self.expression(term.node)?;
        }
        if constant == 0.0 { Ok(()) } else { self.constant(constant) }
    }

    /// The layout bounds the depth of this recursion.
    fn expression(&mut self, node: NodeId) -> io::Result<()> {
        match self.layout.numbers[node.index()] {
            Some(number) => writeln!(self.out, "v{number}"),
            None => self.definition(node),
        }
    }

    fn definition(&mut self, node: NodeId) -> io::Result<()> {
        match self.graph.node(node) {
            Node::Constant(value) => self.constant(value),
            Node::Variable(_) => self.expression(node),
            Node::Sum { constant, terms } => self.sum(constant, terms),
            Node::Unary(Unary::Power(-1.0), a) => self.apply(Operator::Binary(Binary::Quotient), &[NodeId::ONE, a]),
            Node::Unary(Unary::Power(exponent), a) => {
                self.apply(Operator::Binary(Binary::Power), &[a]).and_then(|()| self.constant(exponent))
            }
            Node::Unary(Unary::ExpRelative, a) => {
                self.operator(Operator::Binary(Binary::Quotient)).and_then(|()| self.operator(Operator::Plus))?;
                self.apply(Operator::Unary(Unary::Exp), &[a]).and_then(|()| self.constant(-1.0))?;
                self.expression(a)
            }
            Node::Unary(Unary::Norm, a) => self.apply(Operator::Unary(Unary::Sqrt), &[a]),
            Node::Unary(Unary::Round, a) => self.shortened(Shortening::Round, a, 0),
            Node::Unary(Unary::Trunc, a) => self.shortened(Shortening::Trunc, a, 0),
            Node::Unary(Unary::Decimal(way, digits), a) => self.shortened(way, a, digits),
            Node::Call(function, _) => {
                Err(io::Error::other(format!("the imported function {} cannot be exported", function.name())))
            }
            Node::Unary(function, a) => self.apply(Operator::Unary(function), &[a]),
            Node::Binary(Binary::LogAddExp, a, b) => {
                [Operator::Unary(Unary::Log), Operator::Plus].into_iter().try_for_each(|outer| self.operator(outer))?;
                [a, b].into_iter().try_for_each(|operand| self.apply(Operator::Unary(Unary::Exp), &[operand]))
            }
            Node::Binary(function @ (Binary::Max | Binary::Min), a, b) => {
                self.apply(Operator::Extreme(function), &[a, b])
            }
            // The format keeps conditions apart from numbers.
            Node::Binary(comparison @ (Binary::Below | Binary::AtMost | Binary::Equal), a, b) => {
                self.operator(Operator::If)?;
                self.apply(Operator::Binary(comparison), &[a, b])?;
                [1.0, 0.0].into_iter().try_for_each(|value| self.constant(value))
            }
            Node::Binary(function, a, b) => self.apply(Operator::Binary(function), &[a, b]),
            Node::Select { condition, then, otherwise } => {
                self.operator(Operator::If)?;
                self.condition(condition)?;
                [then, otherwise].into_iter().try_for_each(|branch| self.expression(branch))
            }
            Node::Quadratic(form) => self.quadratic(form),
        }
    }

    fn condition(&mut self, node: NodeId) -> io::Result<()> {
        match (self.graph.node(node), self.layout.numbers[node.index()]) {
            (Node::Binary(comparison @ (Binary::Below | Binary::AtMost | Binary::Equal), a, b), None) => {
                self.apply(Operator::Binary(comparison), &[a, b])
            }
            _ => self.apply(Operator::Unequal, &[node]).and_then(|()| self.constant(0.0)),
        }
    }

    fn quadratic(&mut self, form: &Quadratic) -> io::Result<()> {
        let mut count = 0;
        form.matrix.for_each_lower(|_, _, _| count += 1);
        let mut written = self.begin_sum(count);
        form.matrix.for_each_lower(|row, column, value| {
            if written.is_ok() {
                let factors = [row, column].map(|at| self.graph.variable(form.variables[at]).node);
                written = self
                    .begin_term(if row == column { value } else { 2.0 * value })
                    .and_then(|()| self.apply(Operator::Binary(Binary::Product), &factors));
            }
        });
        written
    }
}

//! Reads the segments of a `.nl` file into an instance.

use std::path::PathBuf;

use super::cursor::{Cursor, Encoding};
use super::expression::Expressions;
use super::header::Header;
use super::names::{NameFiles, Names};
use super::{NlFile, SUFFIX_IS_REAL, SUFFIX_OWNER, imported, unsupported};
use crate::graph::Expr;
use crate::instance::{Instance, Owner, Program, SuffixValues, Variable};
use crate::source::{Error, Result, Span};

/// A row's body or an objective, which the file gives in two segments.
#[derive(Clone, Copy, Default)]
struct Function {
    nonlinear: Option<Expr>,
    linear: Option<Expr>,
}

/// Which of the two lists of functions a segment belongs to.
#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Row,
    Objective,
}

struct Reader<'a> {
    cursor: Cursor<'a>,
    header: Header,
    names: Names,
    program: Program,
    expressions: Expressions,
    /// By [`Kind`], with the number of linear terms read so far.
    functions: [(Vec<Function>, usize); 2],
    row_bounds: Vec<(f64, f64)>,
    variable_bounds: Vec<(f64, f64)>,
    start_duals: Vec<f64>,
    /// Each row that complements a variable, with that variable.
    pairs: Vec<(usize, usize)>,
    suffixes: Vec<SuffixValues>,
}

pub(super) fn read(
    bytes: &[u8],
    file: &str,
    name_files: &NameFiles,
    relax_integers: bool,
    libraries: &[PathBuf],
) -> Result<NlFile> {
    let mut cursor = Cursor::new(bytes, file);
    let header = Header::read(&mut cursor)?;
    let names = name_files.read(&header);
    if let Some(name) = names.logical_rows.names().next() {
        return Err(unsupported(file, &format!("{name} is a logical constraint")));
    }
    let mut reader = Reader {
        cursor,
        names,
        program: Program::new(vec![Variable::FREE; header.variables]),
        expressions: Expressions::new(header.defined_variables),
        functions: [header.rows, header.objectives].map(|count| (vec![Function::default(); count], 0)),
        row_bounds: Vec::new(),
        variable_bounds: Vec::new(),
        start_duals: Vec::new(),
        pairs: Vec::new(),
        suffixes: Vec::new(),
        header,
    };
    while !reader.cursor.is_finished() {
        reader.segment(libraries)?;
    }
    if let Some(missing) = reader.missing_part() {
        return Err(reader.cursor.cut_short(&missing));
    }
    Ok(reader.finish(relax_integers))
}

impl Reader<'_> {
    fn segment(&mut self, libraries: &[PathBuf]) -> Result<()> {
        match self.cursor.letter("a segment")? {
            b'C' => self.nonlinear_part(Kind::Row),
            b'O' => self.nonlinear_part(Kind::Objective),
            b'J' => self.linear_part(Kind::Row),
            b'G' => self.linear_part(Kind::Objective),
            b'V' => self.defined_variable(),
            b'r' => self.bounds(self.header.rows, true).map(|bounds| self.row_bounds = bounds),
            b'b' => self.bounds(self.header.variables, false).map(|bounds| self.variable_bounds = bounds),
            b'x' => {
                starts(&mut self.cursor, self.header.variables, |at, value| self.program.variables[at].start = value)
            }
            b'd' => {
                self.start_duals.resize(self.header.rows, 0.0);
                starts(&mut self.cursor, self.header.rows, |at, value| self.start_duals[at] = value)
            }
            b'k' => self.column_lengths(),
            b'S' => self.suffix(),
            b'F' => self.function(libraries),
            _ => Err(self.cursor.error("expected a segment, which begins with one of the letters CFGJOSVbdkrx")),
        }
    }

    fn function(&mut self, libraries: &[PathBuf]) -> Result<()> {
        if self.cursor.integer("a function's number")? != self.expressions.functions.len() as i64 {
            return Err(self.cursor.error("the functions are not numbered in order"));
        }
        (0..2).try_for_each(|_| self.cursor.integer("a function's description").map(drop))?;
        let name = self.cursor.name()?;
        let function = imported::find(&name, libraries)?.ok_or_else(|| {
            Error::new(format!(
                "{}: the model calls the imported function {name}, which no library gives",
                self.cursor.file
            ))
            .with_help("name its library in the environment variable AMPLFUNC")
        })?;
        self.expressions.functions.push((name, function));
        self.cursor.end_line()
    }

    fn function_index(&mut self, kind: Kind, is_given: fn(&Function) -> bool) -> Result<usize> {
        let functions = &self.functions[kind as usize].0;
        let index =
            self.cursor.index(functions.len(), ["a constraint's number", "an objective's number"][kind as usize])?;
        if is_given(&functions[index]) {
            Err(self.cursor.error("this segment stands in the file twice"))
        } else {
            Ok(index)
        }
    }

    fn nonlinear_part(&mut self, kind: Kind) -> Result<()> {
        let index = self.function_index(kind, |function| function.nonlinear.is_some())?;
        if kind == Kind::Objective {
            let is_maximized = self.cursor.integer("the objective's sense")? != 0;
            self.program.maximize |= index == 0 && is_maximized;
        }
        self.cursor.end_line()?;
        let owner = || [&self.names.rows, &self.names.objectives][kind as usize].name(index).to_owned();
        let part = self.expressions.read(&mut self.cursor, &mut self.program.graph, &owner)?;
        self.functions[kind as usize].0[index].nonlinear = Some(part);
        Ok(())
    }

    fn linear_part(&mut self, kind: Kind) -> Result<()> {
        let index = self.function_index(kind, |function| function.linear.is_some())?;
        let count = self.cursor.count("the number of terms")?;
        let terms = self.terms(count)?;
        let (functions, entries) = &mut self.functions[kind as usize];
        functions[index].linear = Some(self.program.graph.sum(&terms, Span::NONE));
        *entries += count;
        Ok(())
    }

    /// The rest of the segment's first line, then lines of a variable and its coefficient.
    fn terms(&mut self, count: usize) -> Result<Vec<Expr>> {
        self.cursor.end_line()?;
        let term = |_| {
            let variable = self.expressions.reference(&mut self.cursor, &self.program.graph)?;
            let coefficient = self.cursor.finite("a coefficient")?;
            self.cursor.end_line().map(|()| variable.scaled(coefficient))
        };
        (0..count).map(term).collect()
    }

    fn defined_variable(&mut self) -> Result<()> {
        let index = self.cursor.index(self.header.variables + self.header.defined_variables, "a variable's number")?;
        let free = index.checked_sub(self.header.variables).filter(|&at| self.expressions.defined[at].is_none());
        let at = free.ok_or_else(|| self.cursor.error(format!("variable {index} exists already")))?;
        let count = self.cursor.count("the number of terms")?;
        self.cursor.integer("the place of its use")?;
        let mut terms = self.terms(count)?;
        terms.push(
            self.expressions
                .read(&mut self.cursor, &mut self.program.graph, &|| format!("defined variable {index}"))?,
        );
        self.expressions.defined[at] = Some(match terms[..] {
            [only] => only,
            _ => self.program.graph.sum(&terms, Span::NONE),
        });
        Ok(())
    }

    fn bounds(&mut self, count: usize, are_rows: bool) -> Result<Vec<(f64, f64)>> {
        let cursor = &mut self.cursor;
        cursor.end_line()?;
        let line = |index| {
            let (lower, upper) = match cursor.letter("the last of the bounds")? {
                b'0' => (cursor.real("a lower bound")?, cursor.real("an upper bound")?),
                b'1' => (f64::NEG_INFINITY, cursor.real("an upper bound")?),
                b'2' => (cursor.real("a lower bound")?, f64::INFINITY),
                b'3' => (f64::NEG_INFINITY, f64::INFINITY),
                b'4' => cursor.real("a value").map(|value| (value, value))?,
                b'5' if are_rows => {
                    cursor.integer("which bounds are finite")?;
                    let variable = cursor.index(self.header.variables + 1, "the number of a variable")?.checked_sub(1);
                    self.pairs.push((index, variable.ok_or_else(|| cursor.error("these variables count from 1"))?));
                    (0.0, 0.0)
                }
                _ => return Err(cursor.error("expected a kind of bound, from 0 to 4")),
            };
            if lower < f64::INFINITY && upper > f64::NEG_INFINITY {
                cursor.end_line().map(|()| (lower, upper))
            } else {
                Err(cursor.error(format!("no number lies between the bounds {lower} and {upper}")))
            }
        };
        (0..count).map(line).collect()
    }

    /// The graph has no use for the Jacobian's layout.
    fn column_lengths(&mut self) -> Result<()> {
        for _ in 0..self.cursor.count("the number of columns")? {
            self.cursor.end_line()?;
            self.cursor.integer("a column's length")?;
        }
        self.cursor.end_line()
    }

    fn suffix(&mut self) -> Result<()> {
        let (kind, count) = (self.cursor.integer("a suffix's kind")?, self.cursor.count("the number of values")?);
        let (name, owner, mut values) = (self.cursor.name()?, Owner::ALL[(kind & SUFFIX_OWNER) as usize], Vec::new());
        let owners = [self.header.variables, self.header.rows, self.header.objectives, 1][owner as usize];
        for _ in 0..count {
            self.cursor.end_line()?;
            let index = self.cursor.index(owners, "the number of a suffix's owner")?;
            // As text, a whole number may be written 2.0.
            let value = if kind & SUFFIX_IS_REAL == 0 && self.cursor.encoding != Encoding::Text {
                self.cursor.integer("a value")? as f64
            } else {
                self.cursor.real("a value")?
            };
            if matches!(name.as_str(), "sosno" | "sos") && owner == Owner::Variable && value != 0.0 {
                let variable = self.names.variables.name(index);
                return Err(unsupported(self.cursor.file, &format!("{variable} belongs to a special ordered set")));
            }
            values.push((index, value));
        }
        self.suffixes.push(SuffixValues { name, owner, values });
        self.cursor.end_line()
    }

    /// Something that the header promises and no segment gave.
    fn missing_part(&self) -> Option<String> {
        let (header, [(rows, jacobian_entries), (objectives, gradient_entries)]) = (&self.header, &self.functions);
        let absent = |functions: &[Function]| functions.iter().position(|function| function.nonlinear.is_none());
        let row = absent(&rows[..header.nonlinear_rows]).map(|index| self.names.rows.name(index));
        let function = row.or(absent(objectives).map(|index| self.names.objectives.name(index)));
        let lists = [
            (self.row_bounds.len() < header.rows, "the bounds of the constraints"),
            (self.variable_bounds.len() < header.variables, "the bounds of the variables"),
            (*jacobian_entries < header.jacobian_entries, "the last linear terms of the constraints"),
            (*gradient_entries < header.gradient_entries, "the last linear terms of the objective"),
        ];
        let list = lists.into_iter().find(|&(is_missing, _)| is_missing).map(|(_, list)| list.to_owned());
        function.map(|name| format!("the expression of {name}")).or(list)
    }

    fn finish(self, relax_integers: bool) -> NlFile {
        // One that is fixed at a whole number leaves nothing to decide.
        let is_open = |&variable: &usize| {
            let (lower, upper) = self.variable_bounds[variable];
            !relax_integers && (lower != upper || lower.fract() != 0.0)
        };
        let integers = self.header.integers.iter().cloned().flatten().filter(is_open).collect();
        let Self { mut program, names, functions: [(rows, _), (objectives, _)], start_duals, .. } = self;
        for (variable, (lower, upper)) in program.variables.iter_mut().zip(self.variable_bounds) {
            (variable.lower, variable.upper) = (lower, upper);
        }
        let mut pairs = self.pairs.iter().peekable();
        for (index, (row, (lower, upper))) in rows.iter().zip(self.row_bounds).enumerate() {
            let mut body = row.whole(&mut program);
            if let Some(&(_, variable)) = pairs.next_if(|pair| pair.0 == index) {
                let (Variable { lower, upper, .. }, graph) = (program.variables[variable], &mut program.graph);
                body = graph.complementarity(
                    [lower, upper].map(Expr::constant),
                    graph.variable(variable),
                    body,
                    Span::NONE,
                );
            }
            program.add_row(lower, body, upper);
        }
        if let Some(objective) = objectives.first().map(|objective| objective.whole(&mut program)) {
            program.set_objective(objective);
        }
        program.finish();
        let objective = names.objectives.names().next().map(|name| (name.to_owned(), Span::NONE));
        let Names { variables, rows, warnings, .. } = names;
        let pairs = self.pairs.iter().map(|&(row, _)| row).collect();
        let instance = Instance {
            pairs,
            start_duals,
            integers,
            suffixes: self.suffixes,
            ..Instance::new(program, variables, rows, objective)
        };
        NlFile { instance, greeting: self.header.greeting, warnings }
    }
}

impl Function {
    fn whole(self, program: &mut Program) -> Expr {
        const ZERO: Expr = Expr::constant(0.0);
        match [self.nonlinear, self.linear].map(|part| part.unwrap_or(ZERO)) {
            [only, other] | [other, only] if other == ZERO => only,
            parts => program.graph.sum(&parts, Span::NONE),
        }
    }
}

/// A segment of first guesses for some of `owners` variables or duals.
fn starts(cursor: &mut Cursor<'_>, owners: usize, mut set: impl FnMut(usize, f64)) -> Result<()> {
    for _ in 0..cursor.count("the number of starts")? {
        cursor.end_line()?;
        set(cursor.index(owners, "the number of a start's owner")?, cursor.finite("a start")?);
    }
    cursor.end_line()
}

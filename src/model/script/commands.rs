//! Runs statements: declarations, loops, solves and housekeeping.

use std::sync::Arc;

use super::assign::{assign, read_values, recalled};
use super::display::{output, shown_value};
use super::files::read_table;
use super::overrides::apply_overrides;
use super::{Audience, Flow, Script, problems};
use crate::model::catalog::{Manner, Origin};
use crate::model::values::limits::{DEEPEST_BLOCKS, MOST_PASSES, MOST_STEPS, SOLVE_PASSES, at_most, grouped};
use crate::source::{Error, Result, Span};
use crate::syntax::{Action, Expression, Indexing, Listing, Statement, Subscripted, Symbol, format_number};
use crate::tables::Selection;

impl Script<'_, '_> {
    pub fn execute(&mut self, statement: &Statement) -> Result<Flow> {
        let span = statement.span;
        self.model.spend(1, span)?;
        if self.depth > DEEPEST_BLOCKS {
            return Err(Error::at(
                span,
                format!("blocks and files are nested beyond the depth limit of {DEEPEST_BLOCKS}"),
            ));
        }
        let is_block =
            usize::from(matches!(statement.action, Action::For { .. } | Action::Repeat { .. } | Action::If { .. }));
        (self.depth, self.blocks) = (self.depth + 1, self.blocks + is_block);
        let flow = match &statement.action {
            Action::For { label, indexing, body } => self.for_loop(*label, indexing, body),
            Action::Repeat { label, before, body, after } => self.repeat(*label, [before, after], body, span),
            Action::If { condition, then, otherwise } => {
                self.model.holds(condition).and_then(|holds| self.block(if holds { then } else { otherwise }))
            }
            &Action::Jump { label, leaves } => Ok(Flow::Jump { label, leaves }),
            Action::Source { mode, path: Some(path) } => self.include(*mode, path),
            Action::Solve(problem) => self.solve(problem.as_ref()),
            Action::Redirected { statement, path, appends } => self.redirected(statement, path, *appends),
            Action::EndOfFile => Ok(Flow::EndOfFile),
            Action::Quit => {
                self.has_quit = true;
                Ok(Flow::Stop)
            }
            action => self.simple(action, span).map(|()| Flow::Next),
        };
        (self.depth, self.blocks) = (self.depth - 1, self.blocks - is_block);
        flow
    }

    #[inline(never)]
    fn simple(&mut self, action: &Action, span: Span) -> Result<()> {
        self.has_only_printed &= matches!(
            action,
            Action::Output { .. }
                | Action::Evaluate(_)
                | Action::RunChecks
                | Action::Recall(_)
                | Action::Listing(Listing::Show, _)
        );
        match action {
            Action::Declare { declaration, replace } => match self.model.catalog.declare(declaration, *replace)? {
                Some(id) => apply_overrides(self.model, self.options, id),
                None => Ok(()),
            },
            Action::Assign(assignment) => assign(self.model, assignment, self.blocks == 0),
            Action::RunChecks => self.model.check_all(),
            Action::Output { style, over, items } => {
                output(self.model, *style, over.as_ref(), items, span, &mut |text| self.printer.print(text))
            }
            Action::Recall(Some(verb)) => recalled(self.model, *verb).map(|text| self.printer.print(&text)),
            Action::Recall(None) => {
                self.printer.print(&format!("problem {};\n", self.model.catalog.current_problem()));
                Ok(())
            }
            Action::Close(paths) => self.close(paths),
            Action::Export(name) => self.export(name),
            Action::Table(table) => {
                self.model.catalog.tables.declared.insert(table.name, Arc::clone(table));
                Ok(())
            }
            Action::ReadTable(name) => self.read_declared_table(name),
            Action::WriteTable(name) => self.write_declared_table(name),
            Action::Evaluate(expression) => shown_value(self.model, expression).map(|text| self.printer.print(&text)),
            Action::Read { over, targets, path } => {
                let file = self.path(path)?;
                read_values(self.model, over.as_ref(), targets, &file, path.span)
            }
            Action::Load { name, path, sheet, columns, numbers_rows } => {
                let (id, file) = (self.model.catalog.entity_named(*name, span)?, self.path(path)?);
                if !self.model.catalog.takes_data(id, path.span)? {
                    return Ok(());
                }
                let sheet = sheet.as_ref().map(|sheet| self.model.text(sheet)).transpose()?;
                let titles = columns.iter().map(|column| Ok((self.model.text(column)?.trim().to_owned(), column.span)));
                let selection = Selection { columns: titles.collect::<Result<_>>()?, numbers_rows: *numbers_rows };
                let subject =
                    selection.columns.first().map_or(self.model.catalog.name_of(id), |(title, _)| title).to_owned();
                let table = read_table(self.model, &file, (sheet.as_deref(), &subject), path.span)?;
                self.model.catalog.supply_table(id, table, selection, path.span)
            }
            Action::Options(settings) => settings.iter().try_for_each(|(name, parts)| self.set_option(*name, parts)),
            Action::Problem(problem) => problems::declare(self.model, problem, self.blocks == 0),
            Action::Listing(listing, names) => self.listing(*listing, names, span),
            Action::Source { mode: None, .. } => Err(Error::at(span, "`include` needs the name of a file")),
            Action::Source { .. } => {
                Err(Error::at(span, "a data section cannot stand inside a block; put it in a file"))
            }
            _ => Ok(()),
        }
    }

    fn block(&mut self, statements: &[Statement]) -> Result<Flow> {
        for statement in statements {
            match self.execute(statement)? {
                Flow::Next => {}
                flow => return Ok(flow),
            }
        }
        Ok(Flow::Next)
    }

    /// One pass of a loop. `Some` ends the loop.
    fn pass(&mut self, own: Option<Symbol>, body: &[Statement]) -> Result<Option<Flow>> {
        Ok(match self.block(body)? {
            Flow::Next => None,
            Flow::Jump { label, leaves } if label.is_none() || label == own => leaves.then_some(Flow::Next),
            flow => Some(flow),
        })
    }

    fn for_loop(&mut self, label: Option<Symbol>, indexing: &Indexing, body: &[Statement]) -> Result<Flow> {
        // The members are fixed before the first pass, whatever the body does to the sets.
        let members = self.model.members(indexing)?;
        at_most(members.len(), MOST_STEPS, "passes", indexing.span)?;
        for index in 0..members.len() {
            self.model.spend(1, indexing.span)?;
            members.write_member(index, self.model.slots(indexing));
            if let Some(flow) = self.pass(label, body).inspect_err(|_| self.model.note_dummies(indexing))? {
                return Ok(flow);
            }
        }
        Ok(Flow::Next)
    }

    fn repeat(
        &mut self,
        label: Option<Symbol>,
        [before, after]: [&Option<Expression>; 2],
        body: &[Statement],
        span: Span,
    ) -> Result<Flow> {
        let (span, solves) =
            (Span { end: span.start + "repeat".len() as u32, ..span }, self.model.catalog.last_solve.count);
        let mut passes = 0;
        while before.as_ref().map_or(Ok(true), |test| self.model.holds(test))? {
            if let Some(flow) = self.pass(label, body)? {
                return Ok(flow);
            }
            if !after.as_ref().map_or(Ok(true), |test| self.model.holds(test))? {
                break;
            }
            passes += 1;
            self.model.spend(1, span)?;
            if passes + (self.model.catalog.last_solve.count - solves) * SOLVE_PASSES > MOST_PASSES {
                let [passes, solves] = [MOST_PASSES, MOST_PASSES / SOLVE_PASSES].map(grouped);
                return Err(Error::at(
                    span,
                    format!("this loop passed the loop limit of {passes} passes or {solves} solves"),
                )
                .with_help("give it a `while`, an `until` or a `break` that comes true"));
            }
        }
        Ok(Flow::Next)
    }

    #[inline(never)]
    fn solve(&mut self, problem: Option<&Subscripted>) -> Result<Flow> {
        problem.map_or(Ok(()), |name| problems::choose(self.model, name))?;
        let is_run = matches!(self.printer.audience, Audience::Host(_));
        self.set_entries(is_run)?;
        if is_run {
            self.refuse_later_writing()?;
        }
        let Audience::Host(host) = &mut self.printer.audience else {
            self.statements_remain |= self.blocks > 0;
            return Ok(Flow::Stop);
        };
        problems::settle(self.model)?;
        self.model.catalog.outputs.flush()?;
        let instance = self.builder.instance(self.model)?;
        host.be_quiet(self.printer.diverted.is_some() || self.model.catalog.numeric_option("solver_msg") == Some(0.0));
        let solved = host.solve(&instance, self.model.catalog.option(super::SOLVER_OPTIONS))?;
        if let Some(text) = &mut self.printer.diverted {
            *text += &format!("{}; objective {}\n", solved.message, format_number(solved.solution.objective));
        }
        self.has_only_printed = false;
        self.builder.accept(self.model.catalog, &solved);
        self.model.restart_count();
        Ok(Flow::Next)
    }

    fn set_option(&mut self, name: Symbol, parts: &[Expression]) -> Result<()> {
        if parts.is_empty() {
            return Ok(());
        }
        let catalog = &mut *self.model.catalog;
        let (current, written) = (catalog.current_problem().to_owned(), catalog.names.symbols.text(name).to_owned());
        if let Some((problem, own)) = written.split_once('.').filter(|(problem, _)| catalog.has_problem(problem)) {
            let own = catalog.names.symbols.intern(own);
            catalog.switch_problem(problem, false);
            let set = self.set_option(own, parts);
            self.model.catalog.switch_problem(&current, false);
            return set;
        }
        let text = parts.iter().map(|part| self.model.text(part)).collect::<Result<String>>()?;
        match self.model.catalog.names.symbols.text(name) {
            "relax_integrality" => {
                let is_forced = self.options.relax_integers && self.model.catalog.manner != Manner::Typed;
                self.model.catalog.relaxes_integers = is_forced || text.trim().parse() != Ok(0.0);
            }
            "randseed" if self.options.seed == 0 => self.model.catalog.reseed(text.parse().unwrap_or(0)),
            _ => {}
        }
        let value = self.model.new_symbol(&text, parts[0].span)?;
        self.model.catalog.set_option(name, value);
        Ok(())
    }

    fn listing(&mut self, listing: Listing, names: &[Symbol], span: Span) -> Result<()> {
        let ids: Vec<_> = match names {
            [] => (0..self.model.catalog.entities.len()).collect(),
            _ => names.iter().map(|&name| self.model.catalog.entity_named(name, span)).collect::<Result<_>>()?,
        };
        match listing {
            Listing::Reset if names.is_empty() => self.model.catalog.reset(),
            Listing::Reset | Listing::ResetData | Listing::UpdateData => {
                for id in ids {
                    let entity = &mut self.model.catalog.entities[id];
                    match entity.origin {
                        Origin::Override => continue,
                        _ if listing == Listing::UpdateData => entity.origin = Origin::Updatable,
                        _ => {
                            entity.forget_data();
                            entity.draws += 1;
                        }
                    }
                    self.model.catalog.changed_itself(id);
                }
            }
            Listing::Delete | Listing::Purge => self.model.catalog.delete(names, listing == Listing::Purge, span)?,
            Listing::Show => self.printer.print(&self.model.catalog.declarations(&ids, names.is_empty())),
        }
        Ok(())
    }
}

//! Runs statements: declarations, loops, solves and housekeeping.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::entity::{Entity, Origin};
use super::limits::{DEEPEST_BLOCKS, MOST_PASSES, MOST_STEPS, SOLVE_PASSES, at_most, grouped};
use super::script::{Audience, Flow, Run};
use super::store::Store;
use super::{Interpreter, Manner};
use crate::source::{Error, Result, Span};
use crate::syntax::{Action, Declaration, Expression, Indexing, Kind, Listing, Statement, Symbol};

/// Named problems: for each, what is fixed and dropped while it is the current one.
#[derive(Clone, Debug, Default)]
pub(super) struct Problems {
    /// `None` is the problem that a model starts with, `Initial`.
    current: Option<Symbol>,
    others: FxHashMap<Option<Symbol>, FxHashMap<Symbol, Held>>,
}

/// An entity's `is_held` and `held`.
type Held = (bool, Store<Option<bool>>);

impl Interpreter {
    /// The text of `option proxal_options`.
    pub fn solver_options(&mut self) -> &str {
        let name = self.names.symbols.intern("proxal_options");
        let options = self.option_value(name);
        self.names.symbols.text(options)
    }

    pub(super) fn execute(&mut self, statement: &Statement, run: &mut Run<'_>) -> Result<Flow> {
        let span = statement.span;
        self.spend(1, span)?;
        if run.depth > DEEPEST_BLOCKS {
            return Err(Error::at(
                span,
                format!("blocks and files are nested beyond the depth limit of {DEEPEST_BLOCKS}"),
            ));
        }
        let is_block =
            usize::from(matches!(statement.action, Action::For { .. } | Action::Repeat { .. } | Action::If { .. }));
        (run.depth, run.blocks) = (run.depth + 1, run.blocks + is_block);
        let flow = match &statement.action {
            Action::For { label, indexing, body } => self.for_loop(*label, indexing, body, run),
            Action::Repeat { label, before, body, after } => self.repeat(*label, [before, after], body, span, run),
            Action::If { condition, then, otherwise } => {
                self.holds(condition).and_then(|holds| self.block(if holds { then } else { otherwise }, run))
            }
            &Action::Jump { label, leaves } => Ok(Flow::Jump { label, leaves }),
            Action::Source { mode, path: Some(path) } => self.include(*mode, path, run),
            Action::Solve(problem) => self.solve(*problem, span, run),
            Action::EndOfFile => Ok(Flow::EndOfFile),
            Action::Quit => {
                run.has_quit = true;
                Ok(Flow::Stop)
            }
            action => self.simple(action, span, run).map(|()| Flow::Next),
        };
        (run.depth, run.blocks) = (run.depth - 1, run.blocks - is_block);
        flow
    }

    #[inline(never)]
    fn simple(&mut self, action: &Action, span: Span, run: &mut Run<'_>) -> Result<()> {
        run.has_only_printed &= matches!(
            action,
            Action::Output { .. } | Action::Evaluate(_) | Action::RunChecks | Action::Listing(Listing::Show, _)
        );
        match action {
            Action::Declare { declaration, replace } => self.declare(declaration, *replace),
            Action::Assign(assignment) => self.assign(assignment, run.blocks == 0),
            Action::RunChecks => self.check_all(),
            Action::Output { style, over, items } => self.output(*style, over.as_ref(), items, span, run),
            Action::Evaluate(expression) => self.shown_value(expression).map(|text| run.print(&text)),
            Action::Read { over, targets, path } => {
                let file = run.resolve(&self.text(path)?);
                self.read_values(over.as_ref(), targets, &file, path.span)
            }
            Action::Load { name, path } => {
                let (id, file) = (self.entity_named(*name, span)?, run.resolve(&self.text(path)?));
                self.load(id, &file, path.span)
            }
            Action::Options(settings) => settings.iter().try_for_each(|(name, parts)| self.set_option(*name, parts)),
            Action::Problem { name, members } => self.problem(*name, members.as_deref(), span),
            Action::Listing(listing, names) => self.listing(*listing, names, span, run),
            Action::Source { mode: None, .. } => Err(Error::at(span, "`include` needs the name of a file")),
            Action::Source { .. } => {
                Err(Error::at(span, "a data section cannot stand inside a block; put it in a file"))
            }
            _ => Ok(()),
        }
    }

    fn declare(&mut self, declaration: &Arc<Declaration>, replace: bool) -> Result<()> {
        self.machine.forget_results();
        if declaration.kind == Kind::Check {
            self.checks.push(Arc::clone(declaration));
            return Ok(());
        }
        let entity = Entity::new(Arc::clone(declaration));
        let Some(id) = self.find(declaration.name) else {
            let id = self.add_entity(entity);
            return self.apply_overrides(id);
        };
        let old = &self.entities[id];
        if !replace && self.manner == Manner::Strict {
            let place = self.place_of(old.declaration.name_span).unwrap_or_default();
            let error =
                Error::at(declaration.name_span, format!("{} is already declared, at {place}", self.name_of(id)));
            return Err(match declaration.kind {
                Kind::Param | Kind::Set if declaration.definition.is_some() => {
                    error.with_help("to give it a value, put `data;` before this, or use `let`")
                }
                _ => error.with_help("choose another name, or replace the old one with `redeclare`"),
            });
        }
        // Data and the current point outlive a declaration of the same shape that does not give values of its own.
        let shape = |declaration: &Declaration| (declaration.kind, declaration.arity(), declaration.dimension);
        let keeps_data = shape(&old.declaration) == shape(declaration)
            && (declaration.kind == Kind::Constraint
                || declaration.definition.is_none() && declaration.default.is_none());
        let entity = if keeps_data { entity.with_data_of(old) } else { entity };
        self.replace_entity(id, entity);
        self.layout = None;
        if self.manner == Manner::Typed { Ok(()) } else { self.apply_overrides(id) }
    }

    fn block(&mut self, statements: &[Statement], run: &mut Run<'_>) -> Result<Flow> {
        for statement in statements {
            match self.execute(statement, run)? {
                Flow::Next => {}
                flow => return Ok(flow),
            }
        }
        Ok(Flow::Next)
    }

    /// One pass of a loop. `Some` ends the loop.
    fn pass(&mut self, own: Option<Symbol>, body: &[Statement], run: &mut Run<'_>) -> Result<Option<Flow>> {
        Ok(match self.block(body, run)? {
            Flow::Next => None,
            Flow::Jump { label, leaves } if label.is_none() || label == own => leaves.then_some(Flow::Next),
            flow => Some(flow),
        })
    }

    fn for_loop(
        &mut self,
        label: Option<Symbol>,
        indexing: &Indexing,
        body: &[Statement],
        run: &mut Run<'_>,
    ) -> Result<Flow> {
        // The members are fixed before the first pass, whatever the body does to the sets.
        let members = self.members(indexing)?;
        at_most(members.len(), MOST_STEPS, "passes", indexing.span)?;
        for index in 0..members.len() {
            self.spend(1, indexing.span)?;
            members.write_member(index, self.machine.slots(indexing));
            if let Some(flow) = self.pass(label, body, run).inspect_err(|_| self.note_dummies(indexing))? {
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
        run: &mut Run<'_>,
    ) -> Result<Flow> {
        let (span, solves) = (Span { end: span.start + "repeat".len() as u32, ..span }, self.last_solve.count);
        let mut passes = 0;
        while before.as_ref().map_or(Ok(true), |test| self.holds(test))? {
            if let Some(flow) = self.pass(label, body, run)? {
                return Ok(flow);
            }
            if !after.as_ref().map_or(Ok(true), |test| self.holds(test))? {
                break;
            }
            passes += 1;
            self.spend(1, span)?;
            if passes + (self.last_solve.count - solves) * SOLVE_PASSES > MOST_PASSES {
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
    fn solve(&mut self, problem: Option<Symbol>, span: Span, run: &mut Run<'_>) -> Result<Flow> {
        problem.map_or(Ok(()), |name| self.problem(name, None, span))?;
        let Audience::Host(host) = &mut run.audience else {
            run.statements_remain |= run.blocks > 0;
            return Ok(Flow::Stop);
        };
        let instance = self.build()?;
        let solved = host.solve(&instance, self.solver_options())?;
        run.has_only_printed = false;
        self.accept(&solved);
        self.machine.restart_count();
        Ok(Flow::Next)
    }

    fn set_option(&mut self, name: Symbol, parts: &[Expression]) -> Result<()> {
        if parts.is_empty() {
            return Ok(());
        }
        let text = parts.iter().map(|part| self.text(part)).collect::<Result<String>>()?;
        match self.names.symbols.text(name) {
            "relax_integrality" => {
                self.options.relax_integers = self.options.relax_integers && self.manner != Manner::Typed || text != "0"
            }
            "randseed" if self.options.seed == 0 => self.reseed_all(text.parse().unwrap_or(0)),
            _ => {}
        }
        let value = self.new_symbol(&text, parts[0].span)?;
        self.settings.insert(name, value);
        Ok(())
    }

    pub(super) fn option_value(&mut self, name: Symbol) -> Symbol {
        self.settings.get(&name).copied().unwrap_or_else(|| self.names.symbols.intern(""))
    }

    /// `problem NAME: members;` declares a problem and `problem NAME;` returns to it.
    fn problem(&mut self, name: Symbol, members: Option<&[Expression]>, span: Span) -> Result<()> {
        let wanted = Some(name).filter(|&name| self.names.symbols.text(name) != "Initial");
        if members.is_none() && wanted == self.problems.current {
            return Ok(());
        }
        let saved = self.problems.others.remove(&wanted);
        if members.is_none() && saved.is_none() {
            return Err(Error::at(span, format!("there is no problem {}", self.names.symbols.text(name))));
        }
        let (mut saved, mut left) = (saved.filter(|_| members.is_none()).unwrap_or_default(), FxHashMap::default());
        for entity in self.entities.iter_mut().filter(|entity| !matches!(entity.kind(), Kind::Set | Kind::Param)) {
            let name = entity.declaration.name;
            let is_outside = entity.is_decision() || entity.kind() != Kind::Variable;
            let (is_held, held) = saved.remove(&name).unwrap_or((is_outside, Store::default()));
            left.insert(
                name,
                (std::mem::replace(&mut entity.is_held, is_held), std::mem::replace(&mut entity.held, held)),
            );
        }
        self.problems.others.insert(std::mem::replace(&mut self.problems.current, wanted), left);
        self.for_each_item(members.unwrap_or_default(), &mut |model, member| model.hold(member, false))
    }

    fn listing(&mut self, listing: Listing, names: &[Symbol], span: Span, run: &mut Run<'_>) -> Result<()> {
        let ids: Vec<_> = match names {
            [] => (0..self.entities.len()).collect(),
            _ => names.iter().map(|&name| self.entity_named(name, span)).collect::<Result<_>>()?,
        };
        match listing {
            Listing::Reset if names.is_empty() => self.reset(),
            Listing::Reset | Listing::ResetData | Listing::UpdateData => {
                for id in ids {
                    let entity = &mut self.entities[id];
                    match entity.origin {
                        Origin::Override => continue,
                        _ if listing == Listing::UpdateData => entity.origin = Origin::Updatable,
                        _ => {
                            entity.forget_data();
                            entity.draws += 1;
                        }
                    }
                    self.changed_itself(id);
                }
            }
            Listing::Delete | Listing::Purge => self.delete(names, listing == Listing::Purge, span)?,
            Listing::Show => run.print(&self.declarations(&ids, names.is_empty())),
        }
        Ok(())
    }

    /// Forgets the model, but not the options.
    fn reset(&mut self) {
        let names: Vec<Symbol> = self.entities.iter().map(|entity| entity.declaration.name).collect();
        self.remove_entities(&names);
        (self.checks, self.problems) = Default::default();
    }

    fn delete(&mut self, names: &[Symbol], with_dependents: bool, span: Span) -> Result<()> {
        let mut doomed: rustc_hash::FxHashSet<Symbol> = names.iter().copied().collect();
        for declaration in self.in_dependency_order().into_iter().map(|id| &self.entities[id].declaration) {
            let Some(&used) = declaration.uses.iter().find(|used| doomed.contains(used)) else { continue };
            if doomed.insert(declaration.name) && !with_dependents {
                let [used, user] = [used, declaration.name].map(|name| self.names.symbols.text(name));
                return Err(Error::at(span, format!("{used} cannot be deleted, since {user} uses it"))
                    .with_help(format!("`purge {used};` deletes it with everything that depends on it")));
            }
        }
        self.checks.retain(|check| !check.uses.iter().any(|used| doomed.contains(used)));
        self.remove_entities(&doomed.into_iter().collect::<Vec<_>>());
        Ok(())
    }
}

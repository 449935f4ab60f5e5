//! The evaluator's working memory: dummies, the entries being computed, and what an error should say of them.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use rustc_hash::FxHashMap;

use super::Evaluator;
use super::tracing::rows::RowValues;
use crate::algebra::Random;
use crate::graph::Expr;
use crate::model::catalog::EntityId;
use crate::model::values::Array;
use crate::model::values::limits::{LARGEST_GRAPH, MOST_STEPS, grouped};
use crate::source::{Error, Result, Span};
use crate::syntax::{Atom, Declaration, Indexing, Kind, Stack};

/// The slower checks are made once in this many steps.
const STEPS_BETWEEN_CHECKS: usize = 1 << 14;

pub struct Machine {
    /// The slots of every open frame; those of the innermost begin at `base`.
    pub dummies: Vec<Atom>,
    pub base: usize,
    frames: Vec<Frame>,
    /// The operands of the sums and lists that are being gathered.
    pub operands: Vec<Expr>,
    results: Results,
    steps: usize,
    next_check: usize,
    pub stack: Stack,
    /// Set when a value is asked for that no data has given yet.
    pub lacks_data: bool,
    context: Context,
}

/// What is remembered for as long as the catalog stays at one revision.
#[derive(Default)]
pub struct Results {
    revision: u64,
    /// Vectors that declarations take their entries from, by the place where they are written.
    pub arrays: FxHashMap<Span, Arc<Array>>,
    pub columns: FxHashMap<EntityId, Arc<super::tracing::columns::Terms>>,
    pub last_rows: Option<Arc<RowValues>>,
    /// How `_var[j]` or its like counts through the entities of one kind.
    pub numbering: Option<(Kind, Vec<(EntityId, usize)>)>,
}

/// Which part of a declaration is being evaluated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    Domain,
    Value,
    Restrictions,
    /// An objective, a row or a defined variable, which is not evaluated but traced if a graph is being built.
    Formula,
    /// A variable's coefficient in a row, which is traced likewise.
    Coefficient,
}

#[derive(Clone, Copy)]
struct Frame {
    entity: EntityId,
    part: Part,
    base: usize,
}

/// Gathered while an error travels outward, up to the innermost declaration.
#[derive(Clone, Default)]
struct Context {
    dummies: Vec<String>,
    entry: Option<String>,
}

impl Machine {
    pub fn new() -> Machine {
        Machine {
            dummies: Vec::new(),
            base: 0,
            frames: Vec::new(),
            operands: Vec::new(),
            results: Results::default(),
            steps: 0,
            next_check: 0,
            stack: Stack::here(),
            lacks_data: false,
            context: Context::default(),
        }
    }

    /// Adds the entry and the dummies that an error has passed.
    pub fn with_context(&mut self, error: Error) -> Error {
        let Context { dummies, entry } = std::mem::take(&mut self.context);
        let entry = entry.filter(|entry| entry.ends_with(']') && !error.message().contains(entry));
        let with = (!dummies.is_empty()).then(|| format!("with {}", dummies.join(", ")));
        let parts: Vec<String> = entry.map(|entry| format!("in {entry}")).into_iter().chain(with).collect();
        error.followed_by(&if parts.is_empty() { String::new() } else { format!(" ({})", parts.join(", ")) })
    }

    /// To be called when an error is caught and not reported.
    pub fn forget_error(&mut self) {
        (self.context, self.lacks_data) = (Context::default(), false);
    }

    /// The slots of an indexing, made if need be.
    #[inline]
    pub fn slots(&mut self, indexing: &Indexing) -> &mut [Atom] {
        let start = self.base + indexing.first_slot;
        if self.dummies.len() < start + indexing.dimension {
            self.dummies.resize(start + indexing.dimension, Atom::MISSING);
        }
        &mut self.dummies[start..start + indexing.dimension]
    }

    /// Whether the new frame repeats an open one. By Brent's method one comparison is enough to find every cycle.
    fn is_circular(&self, entity: EntityId, part: Part, key: &[Atom]) -> bool {
        self.frames.len().checked_ilog2().is_some_and(|level| {
            let earlier = self.frames[(1 << level) - 1];
            (earlier.entity, earlier.part) == (entity, part) && self.dummies[earlier.base..].starts_with(key)
        })
    }
}

impl Evaluator<'_> {
    pub(super) fn results(&mut self) -> &mut Results {
        let (results, revision) = (&mut self.machine.results, self.catalog.revision());
        if results.revision != revision {
            *results = Results { revision, ..Results::default() };
        }
        results
    }

    /// The entity whose declaration is being evaluated.
    pub(super) fn owner(&self) -> Option<EntityId> {
        self.machine.frames.last().map(|frame| frame.entity)
    }

    /// The values of an indexing's dummies.
    pub fn slots(&mut self, indexing: &Indexing) -> &mut [Atom] {
        self.machine.slots(indexing)
    }

    /// Hides the dummies that are in scope, until [`Self::leave_scope`] is given what this returns.
    pub fn apart<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let outer = self.enter_scope();
        let result = work(self);
        self.leave_scope(outer);
        result
    }

    pub fn enter_scope(&mut self) -> usize {
        std::mem::replace(&mut self.machine.base, self.machine.dummies.len())
    }

    pub fn leave_scope(&mut self, outer: usize) {
        self.machine.dummies.truncate(self.machine.base);
        self.machine.base = outer;
    }

    /// The work limit holds for each statement, and anew after each solve.
    pub fn restart_count(&mut self) {
        (self.machine.steps, self.machine.next_check) = (0, 0);
    }

    /// `None` if the work fails, which is then not reported.
    pub fn attempt<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Option<T> {
        let depth = self.machine.operands.len();
        let result = work(self).ok();
        if result.is_none() {
            self.machine.operands.truncate(depth);
            self.machine.forget_error();
        }
        result
    }

    /// Evaluates part of an entity's declaration for one entry.
    pub fn within<T>(
        &mut self,
        id: EntityId,
        key: &[Atom],
        part: Part,
        work: impl FnOnce(&mut Self, &Declaration) -> Result<T>,
    ) -> Result<T> {
        match part {
            Part::Formula | Part::Coefficient => self.in_frame(id, key, part, work),
            _ => self.untraced(|model| model.in_frame(id, key, part, work)),
        }
    }

    /// The same, but any part is traced if a graph is being built.
    pub(super) fn in_frame<T>(
        &mut self,
        id: EntityId,
        key: &[Atom],
        part: Part,
        work: impl FnOnce(&mut Self, &Declaration) -> Result<T>,
    ) -> Result<T> {
        let declaration = Arc::clone(&self.catalog.entities[id].declaration);
        if self.machine.is_circular(id, part, key) {
            return Err(self.circular(id, key));
        }
        self.spend(1, declaration.name_span)?;
        let base = self.machine.dummies.len();
        let outer_base = std::mem::replace(&mut self.machine.base, base);
        self.machine.dummies.extend_from_slice(key);
        self.machine.frames.push(Frame { entity: id, part, base });
        let outer_random = declaration.is_random.then(|| self.reseed(id, key, part));

        let result = work(self, &declaration);

        if let Some(random) = outer_random {
            self.catalog.random = random;
        }
        self.machine.frames.pop();
        self.machine.dummies.truncate(base);
        self.machine.base = outer_base;
        if result.is_err() && self.machine.context.entry.is_none() {
            self.machine.context.entry = Some(self.catalog.entry_name(id, key));
        }
        result
    }

    #[cold]
    fn circular(&mut self, id: EntityId, key: &[Atom]) -> Error {
        self.machine.context.entry = Some(self.catalog.entry_name(id, key));
        let message =
            format!("{} needs its own value, so it would pass any depth limit", self.catalog.entry_name(id, key));
        Error::at(self.catalog.entities[id].declaration.name_span, message)
            .with_help("a recurrence must reach a first value, as in `if i = 1 then 1 else 2*p[i-1]`")
    }

    /// Gives each entry random numbers of its own, so that they depend neither on the order of evaluation nor
    /// on what is cached. Returns the generator that was in use.
    #[cold]
    fn reseed(&mut self, id: EntityId, key: &[Atom], part: Part) -> Random {
        let start = self.catalog.seed() ^ Random::new(self.catalog.entities[id].draws << 2 | part as u64).bits();
        let seed = self
            .catalog
            .entry_name(id, key)
            .bytes()
            .fold(start, |seed, byte| Random::new(seed ^ u64::from(byte)).bits());
        std::mem::replace(&mut self.catalog.random, Random::new(seed))
    }

    /// Continues on a fresh stack.
    #[cold]
    pub(super) fn deeper<T>(&mut self, span: Span, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let outer = self.machine.stack;
        let result = outer.extend(span, |fresh| {
            self.machine.stack = fresh;
            work(self)
        });
        self.machine.stack = outer;
        result
    }

    /// Notes the values of an indexing's dummies for an error that is passing through it.
    #[cold]
    pub fn note_dummies(&mut self, indexing: &Indexing) {
        if self.machine.context.entry.is_none() {
            let (symbols, values) = (&self.catalog.names.symbols, &*self.machine.slots(indexing));
            let named = indexing.dummies.iter().zip(values).filter_map(|(&name, &value)| Some((name?, value)));
            let notes: Vec<_> =
                named.map(|(name, value)| format!("{} = {}", symbols.text(name), symbols.quoted(value))).collect();
            self.machine.context.dummies.splice(0..0, notes);
        }
    }

    /// Counts work, and stops if there has been too much of it or the user interrupts.
    #[inline]
    pub fn spend(&mut self, steps: usize, span: Span) -> Result<()> {
        self.machine.steps += steps;
        if self.machine.steps < self.machine.next_check { Ok(()) } else { self.check_limits(span) }
    }

    #[cold]
    fn check_limits(&mut self, span: Span) -> Result<()> {
        self.machine.next_check = self.machine.steps + STEPS_BETWEEN_CHECKS;
        if self.interrupt.is_some_and(|flag| flag.load(Ordering::Relaxed)) {
            return Err(Error::at(span, "interrupted"));
        }
        if self.machine.steps > MOST_STEPS {
            let message = format!("this statement passed the work limit of {} steps", grouped(MOST_STEPS));
            return Err(
                Error::at(span, message).with_help("look for a loop that never ends, or sets that are too large")
            );
        }
        self.check_room(0, span)
    }

    /// Fails if the graph, with so many more terms, is too large.
    pub(super) fn check_room(&self, more: usize, span: Span) -> Result<()> {
        if self.graph.size() + self.machine.operands.len() + more > LARGEST_GRAPH {
            let message = format!("the model's expressions passed the size limit of {} terms", grouped(LARGEST_GRAPH));
            return Err(Error::at(span, message).with_help("vector notation such as quad(x, Q) takes far less room"));
        }
        Ok(())
    }
}

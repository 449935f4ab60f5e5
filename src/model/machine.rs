//! The evaluator's working memory: dummies, the entries being computed, and what an error should say of them.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::Interpreter;
use super::array::Array;
use super::entity::EntityId;
use super::rows::RowValues;
use crate::algebra::Random;
use crate::graph::Expr;
use crate::source::{Error, Result, Span};
use crate::syntax::{Atom, Declaration, Indexing, Kind, Stack};

#[derive(Clone)]
pub(super) struct Machine {
    /// The slots of every open frame; those of the innermost begin at `base`.
    pub dummies: Vec<Atom>,
    pub base: usize,
    frames: Vec<Frame>,
    /// The operands of the sums and lists that are being gathered.
    pub operands: Vec<Expr>,
    /// Vectors that declarations take their entries from, by the place where they are written.
    pub arrays: FxHashMap<Span, Arc<Array>>,
    pub last_rows: Option<Arc<RowValues>>,
    /// How `_var[j]` or its like counts through the entities of one kind.
    pub numbering: Option<(Kind, Vec<(EntityId, usize)>)>,
    pub seed: u64,
    pub random: Random,
    pub steps: usize,
    pub next_check: usize,
    pub stack: Stack,
    /// Set when a value is asked for that no data has given yet.
    pub lacks_data: bool,
    context: Context,
}

/// Which part of a declaration is being evaluated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Part {
    Domain,
    Value,
    Restrictions,
    /// An objective, a row or a defined variable, which is not evaluated but traced if a graph is being built.
    Formula,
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
    pub fn new(seed: u64) -> Machine {
        Machine {
            dummies: Vec::new(),
            base: 0,
            frames: Vec::new(),
            operands: Vec::new(),
            arrays: FxHashMap::default(),
            last_rows: None,
            numbering: None,
            seed,
            random: Random::new(seed),
            steps: 0,
            next_check: 0,
            stack: Stack::here(),
            lacks_data: false,
            context: Context::default(),
        }
    }

    pub fn forget_results(&mut self) {
        self.arrays.clear();
        (self.last_rows, self.numbering) = (None, None);
    }

    pub fn restart_count(&mut self) {
        (self.steps, self.next_check) = (0, 0);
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

impl Interpreter {
    /// Wraps every call from outside: it starts the evaluator afresh, and completes an error.
    pub(super) fn entered<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let machine = &mut self.machine;
        machine.restart_count();
        machine.operands.clear();
        (machine.stack, machine.base, machine.lacks_data) = (Stack::here(), 0, false);
        work(self).map_err(|error| {
            let Context { dummies, entry } = std::mem::take(&mut self.machine.context);
            let entry = entry.filter(|entry| entry.ends_with(']') && !error.message().contains(entry));
            let with = (!dummies.is_empty()).then(|| format!("with {}", dummies.join(", ")));
            let parts: Vec<String> = entry.map(|entry| format!("in {entry}")).into_iter().chain(with).collect();
            let words = if parts.is_empty() { String::new() } else { format!(" ({})", parts.join(", ")) };
            error.followed_by(&words).located(&self.sources)
        })
    }

    /// Evaluates part of an entity's declaration for one entry.
    pub(super) fn within<T>(
        &mut self,
        id: EntityId,
        key: &[Atom],
        part: Part,
        work: impl FnOnce(&mut Self, &Declaration) -> Result<T>,
    ) -> Result<T> {
        let declaration = Arc::clone(&self.entities[id].declaration);
        if self.machine.is_circular(id, part, key) {
            return Err(self.circular(id, key));
        }
        self.spend(1, declaration.name_span)?;
        let base = self.machine.dummies.len();
        let outer_base = std::mem::replace(&mut self.machine.base, base);
        self.machine.dummies.extend_from_slice(key);
        self.machine.frames.push(Frame { entity: id, part, base });
        let outer_random = declaration.is_random.then(|| self.reseed(id, key, part));
        let tracer = if part == Part::Formula { None } else { self.tracer.take() };

        let result = work(self, &declaration);

        if tracer.is_some() {
            self.tracer = tracer;
        }
        if let Some(random) = outer_random {
            self.machine.random = random;
        }
        self.machine.frames.pop();
        self.machine.dummies.truncate(base);
        self.machine.base = outer_base;
        if result.is_err() && self.machine.context.entry.is_none() {
            self.machine.context.entry = Some(self.entry_name(id, key));
        }
        result
    }

    #[cold]
    fn circular(&mut self, id: EntityId, key: &[Atom]) -> Error {
        self.machine.context.entry = Some(self.entry_name(id, key));
        let message = format!("{} needs its own value, so it would pass any depth limit", self.entry_name(id, key));
        Error::at(self.entities[id].declaration.name_span, message)
            .with_help("a recurrence must reach a first value, as in `if i = 1 then 1 else 2*p[i-1]`")
    }

    /// Gives each entry random numbers of its own, so that they depend neither on the order of evaluation nor
    /// on what is cached. Returns the generator that was in use.
    #[cold]
    fn reseed(&mut self, id: EntityId, key: &[Atom], part: Part) -> Random {
        let start = self.machine.seed ^ Random::new(self.entities[id].draws << 2 | part as u64).bits();
        let seed =
            self.entry_name(id, key).bytes().fold(start, |seed, byte| Random::new(seed ^ u64::from(byte)).bits());
        std::mem::replace(&mut self.machine.random, Random::new(seed))
    }

    /// `option randseed`
    pub(super) fn reseed_all(&mut self, seed: u64) {
        (self.machine.seed, self.machine.random) = (seed, Random::new(seed));
    }

    /// Continues on a fresh stack.
    #[cold]
    pub(super) fn deeper<T: Send>(
        &mut self,
        span: Span,
        work: impl FnOnce(&mut Self) -> Result<T> + Send,
    ) -> Result<T> {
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
    pub(super) fn note_dummies(&mut self, indexing: &Indexing) {
        if self.machine.context.entry.is_none() {
            let (symbols, values) = (&self.names.symbols, &*self.machine.slots(indexing));
            let named = indexing.dummies.iter().zip(values).filter_map(|(&name, &value)| Some((name?, value)));
            let notes: Vec<_> =
                named.map(|(name, value)| format!("{} = {}", symbols.text(name), symbols.quoted(value))).collect();
            self.machine.context.dummies.splice(0..0, notes);
        }
    }
}

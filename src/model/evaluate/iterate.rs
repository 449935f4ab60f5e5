//! Runs through the members of an indexing expression.

use smallvec::SmallVec;

use super::Evaluator;
use crate::model::values::limits::{MOST_ENTRIES, MOST_STEPS, at_most};
use crate::model::values::{Key, List, Set};
use crate::source::{Error, Result};
use crate::syntax::{Atom, Form, IndexItem, Indexing, Relation, counted};

/// Called with each member in the indexing's slots. It returns whether to go on.
pub type Visit<'a> = &'a mut dyn FnMut(&mut Evaluator<'_>) -> Result<bool>;

/// The sets of the items that do not change during the walk, once they are known.
type KnownSets = SmallVec<[Option<Set>; 3]>;

impl Evaluator<'_> {
    pub fn for_each(&mut self, indexing: &Indexing, visit: Visit<'_>) -> Result<()> {
        self.machine.slots(indexing);
        let mut known: KnownSets = SmallVec::from_elem(None, indexing.items.len());
        self.walk(indexing, 0, self.machine.base + indexing.first_slot, &mut known, visit).map(|_| ())
    }

    /// Like [`Self::for_each`], but once if there is no indexing.
    pub fn for_each_or_once(&mut self, indexing: Option<&Indexing>, visit: Visit<'_>) -> Result<()> {
        match indexing {
            Some(indexing) => self.for_each(indexing, visit),
            None => visit(self).map(|_| ()),
        }
    }

    fn walk(
        &mut self,
        indexing: &Indexing,
        level: usize,
        slot: usize,
        known: &mut KnownSets,
        visit: Visit<'_>,
    ) -> Result<bool> {
        let Some(item) = indexing.items.get(level) else { return self.visit_member(indexing, visit) };
        let set = match known[level].take() {
            Some(set) => set,
            None => self.first_sight(indexing, level, known)?,
        };
        let is_last = level + 1 == indexing.items.len();
        let range = if is_last && !indexing.limits.is_empty() { self.band(indexing, &set) } else { 0..set.len() };
        for index in range {
            self.spend(1, indexing.span)?;
            set.write_member(index, &mut self.machine.dummies[slot..slot + item.width]);
            let go_on = match is_last {
                true => self.visit_member(indexing, visit)?,
                false => self.walk(indexing, level + 1, slot + item.width, known, visit)?,
            };
            if !go_on {
                return Ok(false);
            }
        }
        known[level] = Some(set).filter(|_| !item.dependent);
        Ok(true)
    }

    /// Evaluates an item's set, and refuses at once a walk that could never finish.
    fn first_sight(&mut self, indexing: &Indexing, level: usize, known: &mut KnownSets) -> Result<Set> {
        let set = self.item_set(&indexing.items[level])?;
        let mut count = set.len();
        let scanned = indexing.items.len() - usize::from(!indexing.limits.is_empty());
        for (later, item) in indexing.items.iter().enumerate().take(scanned).skip(1) {
            if level > 0 || count == 0 || item.dependent {
                break;
            }
            count = count.saturating_mul(known[later].insert(self.item_set(item)?).len());
        }
        at_most(if level < scanned { count } else { 0 }, MOST_STEPS, "members to run through", indexing.span)?;
        Ok(set)
    }

    #[inline]
    fn visit_member(&mut self, indexing: &Indexing, visit: Visit<'_>) -> Result<bool> {
        let result = match &indexing.condition {
            Some(condition) => self.holds(condition).and_then(|holds| if holds { visit(self) } else { Ok(true) }),
            None => visit(self),
        };
        if result.is_err() {
            self.note_dummies(indexing);
        }
        result
    }

    fn item_set(&mut self, item: &IndexItem) -> Result<Set> {
        let (set, dimension) = (self.set(&item.set)?, item.width + item.fixed.len());
        if set.len() == 0 {
            return Ok(List::new(item.width).into());
        }
        if set.dimension() != dimension {
            let have = counted(set.dimension(), "component");
            return Err(Error::at(item.set.span, format!("the members of this set have {have}, not {dimension}")));
        }
        if item.fixed.is_empty() {
            return Ok(set);
        }
        let values = item.fixed.iter().map(|(_, value)| self.atom(value)).collect::<Result<Key>>()?;
        Ok(set.slice(item.fixed.iter().map(|(position, _)| 1 << position).sum(), &values))
    }

    /// The positions in a range that the condition's bounds on the last dummy leave, and one more on each side for
    /// rounding. The condition is still tested, so a bound that cannot be evaluated here is simply not used.
    fn band(&mut self, indexing: &Indexing, set: &Set) -> std::ops::Range<usize> {
        let (mut low, mut high) = (0, set.len());
        let (&Set::Range { first, step: step @ 0.0.., count: 16.. }, Some(condition)) = (set, &indexing.condition)
        else {
            return low..high;
        };
        for limit in &indexing.limits {
            let Some(Form::Chain(_, links)) = condition.conjuncts().nth(limit.conjunct).map(|test| &test.form) else {
                continue;
            };
            let Some(bound) = self.attempt(|model| model.number(&links[limit.operand].operand)) else { continue };
            let position = (bound - first) / step;
            if !matches!(limit.relation, Relation::Below | Relation::AtMost) {
                low = low.max((position - 1.0) as usize);
            }
            if !matches!(limit.relation, Relation::Above | Relation::AtLeast) {
                high = high.min((position + 2.0) as usize);
            }
        }
        low..high
    }

    /// Whether a key is among the members, without running through them. It is left in the slots.
    pub fn has_member(&mut self, indexing: &Indexing, key: &[Atom]) -> Result<bool> {
        self.slots(indexing).copy_from_slice(key);
        let mut rest = key;
        for item in &indexing.items {
            if !self.item_set(item)?.contains(rest.split_off(..item.width).unwrap_or_default()) {
                return Ok(false);
            }
        }
        indexing.condition.as_ref().map_or(Ok(true), |condition| self.holds(condition))
    }

    /// The members as a set. A plain product is not written out.
    pub fn members(&mut self, indexing: &Indexing) -> Result<Set> {
        if indexing.condition.is_none() && indexing.items.iter().all(|item| !item.dependent) {
            return indexing.items.iter().map(|item| self.item_set(item)).collect::<Result<_>>().map(Set::product);
        }
        let mut list = List::new(indexing.dimension);
        self.for_each(indexing, &mut |model| {
            list.push(model.machine.slots(indexing));
            at_most(list.len(), MOST_ENTRIES / indexing.dimension.max(1), "or more members", indexing.span)
                .map(|()| true)
        })?;
        Ok(list.into())
    }
}

//! Takes a solution back into the catalog.

use super::{Blocks, Builder, variables};
use crate::instance::{Owner, Solution, SuffixValues};
use crate::model::catalog::{Catalog, EntityId};
use crate::model::values::{Set, Store};
use crate::syntax::{Atom, Kind};

/// How a solve ended.
#[derive(Clone, Debug, Default)]
pub(crate) struct Solved {
    pub solution: Solution,
    /// For `solve_message`: the status as reports spell it, or another solver's own words.
    pub message: String,
    pub suffixes: Vec<SuffixValues>,
    /// AMPL's `solve_result_num`, from which `solve_result` follows.
    pub code: u32,
    pub seconds: f64,
}

impl Builder {
    /// Takes the result of solving the last instance. Variables, duals, `solve_result` and the starts of later instances
    /// follow it. A vector that is empty or not finite is left unused.
    pub fn accept(&self, catalog: &mut Catalog, solved: &Solved) {
        let last = &mut catalog.last_solve;
        (last.code, last.message, last.seconds) = (Some(solved.code), solved.message.clone(), solved.seconds);
        (last.total_seconds, last.count) = (last.total_seconds + solved.seconds, last.count + 1);
        self.move_to(catalog, &solved.solution);
        solved.suffixes.iter().for_each(|suffix| self.take_suffix(catalog, suffix));
    }

    fn take_suffix(&self, catalog: &mut Catalog, SuffixValues { name, owner, values }: &SuffixValues) {
        let (blocks, name) = match (&self.built, owner) {
            (Some(built), Owner::Variable) => (&built.layout.variables, catalog.names.declare_suffix(name)),
            (Some(built), Owner::Row) => (&built.layout.rows, catalog.names.declare_suffix(name)),
            _ => return,
        };
        let mut all = vec![0.0; blocks.iter().map(|(_, keys)| keys.len()).sum()];
        values.iter().for_each(|&(at, value)| all[at] = value);
        for (id, keys, values) in spread(blocks, &all) {
            *catalog.entities[id].suffix_store(name) = Store::over(keys.clone(), values);
            catalog.changed(id);
        }
    }

    /// Gives the variables and rows of the last instance these values and multipliers.
    pub fn move_to(&self, catalog: &mut Catalog, solution: &Solution) {
        let Some(built) = self.built.as_ref().filter(|built| !catalog.is_reshaped_since(built.revision)) else {
            return;
        };
        let (infinite, mut first) = (variables::fixed_at_infinity(catalog, &built.layout.variables), 0);
        for (id, keys, mut values) in spread(&built.layout.variables, &solution.x) {
            let own = infinite.iter().filter(|(at, _)| (first..first + keys.len()).contains(at));
            own.for_each(|&(at, value)| values[at - first] = value);
            first += keys.len();
            catalog.entities[id].given = Store::over(keys.clone(), values);
            catalog.changed(id);
        }
        for (id, keys, values) in spread(&built.layout.variables, &solution.reduced_costs) {
            catalog.entities[id].reduced_costs = Store::over(keys.clone(), values);
        }
        for (id, keys, values) in spread(&built.layout.rows, &solution.duals) {
            let entity = &mut catalog.entities[id];
            *if entity.kind() == Kind::Variable { &mut entity.reduced_costs } else { &mut entity.given } =
                Store::over(keys.clone(), values);
            catalog.changed(id);
        }
    }
}

/// Cuts a vector into the parts that belong to each entity.
fn spread<'a>(blocks: &'a Blocks, mut values: &'a [f64]) -> impl Iterator<Item = (EntityId, &'a Set, Vec<Atom>)> {
    let fits = blocks.iter().map(|(_, keys)| keys.len()).sum::<usize>() == values.len()
        && values.iter().all(|value| value.is_finite());
    blocks.iter().filter(move |_| fits).filter_map(move |(id, keys)| {
        Some((*id, keys, values.split_off(..keys.len())?.iter().map(|&value| Atom::number(value)).collect()))
    })
}

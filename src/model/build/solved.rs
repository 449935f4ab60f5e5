//! Takes a solution back into the catalog.

use super::{Blocks, Builder};
use crate::instance::Solution;
use crate::model::catalog::{Catalog, EntityId};
use crate::model::values::{Set, Store};
use crate::syntax::{Atom, Kind};

/// How a solve ended.
#[derive(Clone, Debug, Default)]
pub(crate) struct Solved {
    pub solution: Solution,
    /// The status as reports spell it, for `solve_message`.
    pub status: String,
    /// AMPL's `solve_result_num`, from which `solve_result` follows.
    pub code: u32,
    pub seconds: f64,
}

impl Builder {
    /// Takes the result of solving the last instance. Variables, duals, `solve_result` and the starts of later instances
    /// follow it. A vector that is empty or not finite is left unused.
    pub fn accept(&self, catalog: &mut Catalog, solved: &Solved) {
        let last = &mut catalog.last_solve;
        (last.code, last.status, last.seconds) = (Some(solved.code), solved.status.clone(), solved.seconds);
        (last.total_seconds, last.count) = (last.total_seconds + solved.seconds, last.count + 1);
        self.move_to(catalog, &solved.solution);
    }

    /// Gives the variables and rows of the last instance these values and multipliers.
    pub fn move_to(&self, catalog: &mut Catalog, solution: &Solution) {
        let Some(built) = self.built.as_ref().filter(|built| !catalog.is_reshaped_since(built.revision)) else {
            return;
        };
        for (id, keys, values) in spread(&built.layout.variables, &solution.x) {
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

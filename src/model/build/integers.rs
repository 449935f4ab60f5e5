//! Which variables must be whole numbers.

use std::sync::Arc;

use super::Blocks;
use crate::model::catalog::EntityId;
use crate::model::evaluate::{Evaluator, Part};
use crate::source::{Error, Result};
use crate::syntax::{Atom, Builtin, Expression, Form, Link, Operator, RELAX, Values};

/// Those that are neither fixed nor relaxed.
pub fn find(model: &mut Evaluator<'_>, blocks: &Blocks) -> Result<Vec<usize>> {
    let (mut integers, mut first) = (Vec::new(), 0);
    for (id, keys) in if model.catalog.relaxes_integers { &[] } else { &blocks[..] } {
        let declaration = Arc::clone(&model.catalog.entities[*id].declaration);
        let relax =
            model.catalog.names.symbols.find(RELAX).filter(|&name| model.catalog.entities[*id].has_suffix(name));
        if declaration.values != Values::Real
            || declaration.restrictions.iter().any(|link| discrete_set(link).is_some())
        {
            for (at, key) in (first..).zip(keys.members()) {
                let relaxation = relax.map(|name| model.declared_suffix(*id, &key, name)).transpose()?;
                let relaxation = relaxation.map_or(Ok(0.0), |value| model.as_number(&value, declaration.name_span))?;
                if relaxation <= 0.0 && !model.catalog.entities[*id].holds(&key) {
                    refuse_gaps(model, *id, &key)?;
                    integers.push(at);
                }
            }
        }
        first += keys.len();
    }
    Ok(integers)
}

fn discrete_set(Link { operator, operand }: &Link) -> Option<&Expression> {
    let is_continuous =
        matches!(operand.form, Form::Interval { integer: false, .. } | Form::Builtin(Builtin::Reals, ..));
    (matches!(operator, Operator::In { .. }) && !is_continuous).then_some(operand)
}

/// A set stands for its bounds and integrality, which is right only for whole numbers in a row.
fn refuse_gaps(model: &mut Evaluator<'_>, id: EntityId, key: &[Atom]) -> Result<()> {
    model.within(id, key, Part::Restrictions, |model, declaration| {
        let listed = |set: &&Expression| !matches!(set.form, Form::Interval { .. } | Form::Builtin(..));
        for written in declaration.restrictions.iter().filter_map(discrete_set).filter(listed) {
            let set = model.set(written)?;
            model.spend(set.len().min(usize::MAX / 2), written.span)?;
            let numbers = || set.members().flatten().map(Atom::to_f64);
            let extent = numbers().fold(f64::MIN, f64::max) - numbers().fold(f64::MAX, f64::min);
            if numbers().any(|number| number.fract() != 0.0) || extent >= set.len() as f64 {
                let name = model.catalog.name_of(id);
                return Err(Error::at(
                    written.span,
                    format!("{name} is discrete, and its values are not integers in a row"),
                )
                .with_help("choose among them with binary variables, or pass --relax-integers to allow all between"));
            }
        }
        Ok(())
    })
}

//! Builds the flat [`Instance`] of a catalog, and keeps it up to date.
//!
//! A param that changes between two solves becomes an input of the graph. From then on a change of it is filled in,
//! and nothing is traced again. One that decides a set, a subscript or a condition cannot be an input.

mod draft;
mod inputs;
mod integers;
mod solved;
mod variables;

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::catalog::{Catalog, EntityId, Uses};
use super::evaluate::{Evaluator, Role};
use super::values::Set;
use crate::instance::{Instance, Owner, Parametric, SuffixValues};
use crate::source::{Result, Span};
use crate::syntax::{Atom, Kind, RELAX, Symbol};
use draft::Draft;

pub(crate) use solved::Solved;

/// Entities with the keys of their entries, in the order of an instance's variables or rows.
type Blocks = Vec<(EntityId, Set)>;

#[derive(Clone, Default)]
pub struct Builder {
    /// The params that have been seen to change.
    changing: FxHashSet<Symbol>,
    built: Option<Built>,
}

#[derive(Clone)]
struct Built {
    /// That of the catalog when it was traced.
    revision: u64,
    instance: Arc<Instance>,
    layout: Arc<Layout>,
    /// Found at the second solve, which most models never see.
    uses: Option<Arc<Uses>>,
    template: Option<Arc<Template>>,
}

struct Layout {
    variables: Blocks,
    rows: Blocks,
    is_mirrored: Vec<bool>,
}

/// The model as formulas in the params that change.
struct Template {
    formulas: Parametric,
    inputs: Vec<(EntityId, usize)>,
    roles: Vec<Role>,
}

impl Builder {
    /// The model as it now stands, with its data checked.
    pub fn instance(&mut self, model: &mut Evaluator<'_>) -> Result<Arc<Instance>> {
        model.check_all()?;
        let mut built = match self.built.take().filter(|built| !model.catalog.is_reshaped_since(built.revision)) {
            Some(built) => self.update(model, built)?,
            None => build(model)?,
        };
        let instance = Arc::make_mut(&mut built.instance);
        instance.start_duals = start_duals(model, &built.layout.rows)?;
        instance.integers = integers::find(model, &built.layout.variables)?;
        instance.suffixes = suffixes(model, &built.layout)?;
        variables::refuse_infinite_values(model.catalog, &built.layout.variables, instance)?;
        instance.sources.clone_from(&model.catalog.sources);
        (instance.tables_read, instance.warnings) = (model.catalog.tables_read(), model.catalog.warnings.clone());
        Ok(Arc::clone(&self.built.insert(built).instance))
    }

    fn update(&mut self, model: &mut Evaluator<'_>, mut built: Built) -> Result<Built> {
        let catalog = &*model.catalog;
        let uses = Arc::clone(built.uses.get_or_insert_with(|| Arc::new(catalog.uses(false, &|_| false))));
        let has_changed = |&id: &EntityId| catalog.has_changed_since(id, built.revision) || uses.volatile.contains(&id);
        let is_stale = catalog.dependents((0..catalog.entities.len()).filter(has_changed));
        let mut deciding = uses.deciding.iter().map(|&(id, _)| id).chain(uses.matrices.iter().copied());
        if uses.are_formulas_volatile || deciding.any(|id| is_stale[id]) {
            return build(model);
        }
        let is_input = |id: EntityId| built.template.as_ref().is_some_and(|template| template.roles[id] == Role::Input);
        let newly: Vec<EntityId> = uses.numeric.iter().copied().filter(|&id| is_stale[id] && !is_input(id)).collect();
        if !newly.is_empty() {
            self.changing.extend(newly.iter().map(|&id| catalog.entities[id].declaration.name));
            built = build(model)?;
            built.template = self.template(model, &built, &uses);
            return Ok(built);
        }
        let variables = variables::read(model, &built.layout.variables)?;
        let program = &mut Arc::make_mut(&mut built.instance).program;
        program.variables = variables;
        let Some(Template { formulas, inputs, .. }) = built.template.as_deref() else { return Ok(built) };
        // Values that the formulas cannot take may be an error, or may change which side of a row is its body.
        let values = model.attempt(|model| model.values_of(inputs, Span::NONE));
        if values.and_then(|values| formulas.fill(&values, program)).is_some() { Ok(built) } else { build(model) }
    }

    fn template(&self, model: &mut Evaluator<'_>, built: &Built, uses: &Uses) -> Option<Arc<Template>> {
        let roles = self.roles(model.catalog, uses);
        let variables = (&built.layout.variables, built.instance.program.variables.clone());
        let Draft { formulas, inputs, is_mirrored, .. } =
            model.attempt(|model| draft::trace(model, variables, roles.clone(), false))?;
        (is_mirrored == built.layout.is_mirrored).then(|| Arc::new(Template { formulas, inputs, roles }))
    }

    fn roles(&self, catalog: &Catalog, uses: &Uses) -> Vec<Role> {
        let role = |name| if self.changing.contains(name) { Role::Input } else { Role::Folded };
        let mut roles: Vec<Role> = catalog.entities.iter().map(|entity| role(&entity.declaration.name)).collect();
        uses.deciding.iter().map(|(id, _)| id).chain(&uses.matrices).for_each(|&id| roles[id] = Role::Folded);
        roles
    }
}

fn build(model: &mut Evaluator<'_>) -> Result<Built> {
    let blocks = variables::domains(model)?;
    let variables = variables::read(model, &blocks)?;
    let Draft { formulas, rows, is_mirrored, objective, .. } =
        draft::trace(model, (&blocks, variables), Vec::new(), false)?;
    let (catalog, mut program) = (&*model.catalog, formulas.program);
    program.finish();
    let objective =
        objective.map(|(id, key)| (catalog.entry_name(id, &key), catalog.entities[id].declaration.name_span));
    let named =
        Instance::new(program, variables::labels(catalog, &blocks), variables::labels(catalog, &rows), objective);
    let instance = Instance { pairs: pairs(catalog, &rows), ..named };
    let layout = Arc::new(Layout { variables: blocks, rows, is_mirrored });
    Ok(Built { revision: catalog.revision(), instance: Arc::new(instance), layout, uses: None, template: None })
}

fn pairs(catalog: &Catalog, rows: &Blocks) -> Vec<usize> {
    let (mut pairs, mut first) = (Vec::new(), 0);
    for (id, keys) in rows {
        pairs.extend((first..first + keys.len()).take_while(|_| catalog.entities[*id].declaration.is_pair()));
        first += keys.len();
    }
    pairs
}

/// The numbers that are not 0 among the declared suffixes.
fn suffixes(model: &mut Evaluator<'_>, layout: &Layout) -> Result<Vec<SuffixValues>> {
    let mut found = Vec::new();
    for name in model.catalog.names.suffixes.clone() {
        let text = model.catalog.names.symbols.text(name).to_owned();
        for (owner, blocks) in [(Owner::Variable, &layout.variables), (Owner::Row, &layout.rows)] {
            let (mut values, mut first) = (Vec::new(), 0);
            for (id, keys) in blocks {
                if model.catalog.entities[*id].has_suffix(name) {
                    for (at, key) in (first..).zip(keys.members()) {
                        let value = model.declared_suffix(*id, &key, name)?;
                        let number = model.as_atom(&value, Span::NONE)?.as_number();
                        values.extend(number.filter(|&number| number != 0.0).map(|number| (at, number)));
                    }
                }
                first += keys.len();
            }
            let is_relaxed = text == RELAX || text == "sosno" && model.catalog.relaxes_integers;
            found.extend((!values.is_empty() && !is_relaxed).then(|| SuffixValues {
                name: text.clone(),
                owner,
                values,
            }));
        }
    }
    Ok(found)
}

fn start_duals(model: &mut Evaluator<'_>, rows: &Blocks) -> Result<Vec<f64>> {
    let has_some = |(id, _): &(EntityId, Set)| {
        let entity = &model.catalog.entities[*id];
        !(entity.given.is_empty() && entity.reduced_costs.is_empty() && entity.declaration.default.is_none())
    };
    let mut duals = Vec::new();
    for (id, keys) in
        if model.catalog.last_solve.has_usable_duals() && rows.iter().any(has_some) { &rows[..] } else { &[] }
    {
        let entity = &model.catalog.entities[*id];
        match entity
            .given
            .flat(keys)
            .filter(|given| entity.kind() == Kind::Constraint && !given.contains(&Atom::MISSING))
        {
            Some(given) => duals.extend(given.iter().map(|dual| dual.to_f64())),
            None => keys.members().try_for_each(|key| model.multiplier(*id, &key).map(|dual| duals.push(dual)))?,
        }
    }
    Ok(if duals.iter().any(|&dual| dual != 0.0) { duals } else { Vec::new() })
}

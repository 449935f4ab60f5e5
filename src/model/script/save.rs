//! Writes the model, its data and the present point as one model file.

use std::fmt::Write;

use crate::model::catalog::{Entity, EntityId};
use crate::model::evaluate::Evaluator;
use crate::model::values::{Key, Set, Slot, Store};
use crate::source::Result;
use crate::syntax::{Atom, Kind};

/// The sections of the file, in order.
#[derive(Default)]
struct Saved {
    model: String,
    data: String,
    commands: String,
}

/// The entries that are in the domain, in its order.
fn listed<'a, T: Slot>(store: &'a Store<T>, domain: Option<&Set>) -> Vec<(Key, &'a T)> {
    let mut entries: Vec<_> =
        store.entries().filter(|(key, _)| domain.is_none_or(|domain| domain.contains(key))).collect();
    entries.sort_by_cached_key(|(key, _)| domain.and_then(|domain| domain.position(key)));
    entries
}

/// A file that reads no other, and that gives the same instance as the model does now.
pub fn saved(model: &mut Evaluator<'_>) -> Result<String> {
    let mut saved = Saved { model: saved_options(model), ..Saved::default() };
    for id in model.catalog.in_dependency_order() {
        let domain = domain_if_known(model, id)?;
        save_entity(model, id, domain.as_ref(), &mut saved);
    }
    saved.model += &model.catalog.declarations(&[], true);
    let data = if saved.data.is_empty() { String::new() } else { format!("\ndata;\n{}", saved.data) };
    let commands = if saved.commands.is_empty() { String::new() } else { format!("\nmodel;\n{}", saved.commands) };
    Ok(saved.model + &data + &commands)
}

/// A model can be saved before all its sets have data, unless data that waits for them would be lost.
fn domain_if_known(model: &mut Evaluator<'_>, id: EntityId) -> Result<Option<Set>> {
    if model.catalog.entities[id].is_waiting() {
        model.entry_set(id).map(Some)
    } else {
        Ok(model.attempt(|model| model.entry_set(id)))
    }
}

fn saved_options(model: &Evaluator<'_>) -> String {
    let symbols = &model.catalog.names.symbols;
    let is_kept = |name: &str| !matches!(name, "randseed" | "relax_integrality");
    let settings =
        model.catalog.options().map(|(name, value)| (symbols.text(name), symbols.quoted(Atom::symbol(value))));
    let seed = (model.catalog.seed() != 0).then(|| ("randseed", model.catalog.seed().to_string()));
    let relaxation = model.catalog.relaxes_integers.then(|| ("relax_integrality", "1".to_owned()));
    let options = settings.filter(|(name, value)| is_kept(name) && value != "''").chain(seed).chain(relaxation);
    let suffixes = model.catalog.names.suffixes.iter().map(|&suffix| format!("suffix {};\n", symbols.text(suffix)));
    options.map(|(name, value)| format!("option {name} {value};\n")).chain(suffixes).collect()
}

fn save_entity(model: &Evaluator<'_>, id: EntityId, domain: Option<&Set>, saved: &mut Saved) {
    let (entity, name, symbols) =
        (&model.catalog.entities[id], model.catalog.name_of(id), &model.catalog.names.symbols);
    let _ = writeln!(saved.model, "{}", saved_declaration(model, entity));
    if entity.declaration.is_random {
        saved.model += &format!("reset data {name};\n").repeat(entity.draws as usize);
    }
    for (key, set) in listed(&entity.given_sets, domain) {
        let members: Vec<String> = set.iter().flat_map(Set::members).map(|member| symbols.member(&member)).collect();
        let lines: Vec<String> = members.chunks(10).map(|line| line.join(" ")).collect();
        let _ = writeln!(saved.data, "set {} := {};", model.catalog.entry_name(id, &key), lines.join("\n    "));
    }
    let values = listed(&entity.given, domain);
    let mut assign = |suffix: &str, values: Vec<(Key, &Atom)>| {
        for (key, &value) in
            values.into_iter().filter(|(_, value)| value.to_f64() != 0.0 || entity.declaration.default.is_some())
        {
            let _ = writeln!(
                saved.commands,
                "let {}.{suffix} := {};",
                model.catalog.entry_name(id, &key),
                symbols.quoted(value)
            );
        }
    };
    match entity.kind() {
        Kind::Constraint => assign("dual", values),
        _ => saved.data += &saved_values(model, entity, &values),
    }
    entity.suffixes.iter().for_each(|(suffix, store)| assign(symbols.text(*suffix), listed(store, domain)));
    let [hold, release] = if entity.kind() == Kind::Variable { ["fix", "unfix"] } else { ["drop", "restore"] };
    saved.commands.extend(entity.is_held.then(|| format!("{hold} {name};\n")));
    for (key, _) in listed(&entity.held, domain).into_iter().filter(|(_, is_held)| **is_held != Some(entity.is_held)) {
        let _ = writeln!(
            saved.commands,
            "{} {};",
            if entity.is_held { release } else { hold },
            model.catalog.entry_name(id, &key)
        );
    }
}

/// A definition that has been overridden becomes a default, so that data may follow.
fn saved_declaration(model: &Evaluator<'_>, entity: &Entity) -> String {
    let (declaration, text) = (&entity.declaration, model.catalog.written(&entity.declaration));
    let is_overridden =
        matches!(entity.kind(), Kind::Set | Kind::Param) && !(entity.given.is_empty() && entity.given_sets.is_empty());
    let Some(definition) = declaration.definition.as_ref().filter(|_| is_overridden) else {
        return text.to_owned();
    };
    let (head, formula) = text.split_at((definition.span.start - declaration.span.start) as usize);
    format!("{} default {formula}", head[..head.rfind('=').unwrap_or(head.len())].trim_end_matches(':').trim_end())
}

fn saved_values(model: &Evaluator<'_>, entity: &Entity, values: &[(Key, &Atom)]) -> String {
    let symbols = &model.catalog.names.symbols;
    if values.is_empty() && entity.data_default.is_missing() {
        return String::new();
    }
    let keyword = if entity.kind() == Kind::Variable { "var" } else { "param" };
    let mut text = format!("{keyword} {}", symbols.text(entity.declaration.name));
    text.extend(
        (!entity.data_default.is_missing()).then(|| format!(" default {}", symbols.quoted(entity.data_default))),
    );
    text += " :=";
    for (key, value) in values {
        text += if key.is_empty() { "" } else { "\n   " };
        key.iter().chain([*value]).for_each(|&atom| _ = write!(text, " {}", symbols.quoted(atom)));
    }
    text + ";\n"
}

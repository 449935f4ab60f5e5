//! The `.sol` file that answers a `.nl` file.

use std::io::{self, Write};

use super::{Greeting, SUFFIX_IS_REAL};
use crate::instance::{Owner, Program, Solution, SuffixValues};

pub(crate) struct Sol<'a> {
    pub greeting: &'a Greeting,
    pub program: &'a Program,
    pub solution: &'a Solution,
    /// What the caller shows its user. An empty line would end it early.
    pub message: &'a str,
    /// AMPL's `solve_result_num`.
    pub code: u32,
    pub suffixes: Vec<SuffixValues>,
}

impl Sol<'_> {
    pub fn write(&self, out: &mut impl Write) -> io::Result<()> {
        let Self { greeting, program, solution, .. } = self;
        self.message.lines().filter(|line| !line.is_empty()).try_for_each(|line| writeln!(out, "{line}"))?;
        writeln!(out)?;
        let [duals, point] = [&solution.duals, &solution.x]
            .map(|values| if values.iter().all(|value| value.is_finite()) { &values[..] } else { &[] });
        // A caller that sent no options expects no sizes either.
        if !greeting.options.is_empty() {
            writeln!(out, "Options\n{}", greeting.options.len() + if greeting.tolerance.is_some() { 2 } else { 0 })?;
            greeting.options.iter().try_for_each(|option| writeln!(out, "{option}"))?;
            writeln!(out, "{}\n{}\n{}\n{}", program.rows.len(), duals.len(), program.variables.len(), point.len())?;
        }
        greeting.tolerance.iter().chain(duals).chain(point).try_for_each(|value| writeln!(out, "{:?}", value + 0.0))?;
        writeln!(out, "objno 0 {}", self.code)?;
        for SuffixValues { name, owner, values } in &self.suffixes {
            let values = values.iter().filter(|(_, value)| value.is_finite());
            // The name's length counts its terminating 0, and there is no table of symbolic values.
            writeln!(
                out,
                "suffix {} {} {} 0 0\n{name}",
                *owner as i64 | SUFFIX_IS_REAL,
                values.clone().count(),
                name.len() + 1
            )?;
            values.clone().try_for_each(|(at, value)| writeln!(out, "{at} {:?}", value + 0.0))?;
        }
        Ok(())
    }
}

/// The reduced costs under Ipopt's names, split by bound: for each variable with a lower one, and with an upper one.
pub(crate) fn bound_multipliers(program: &Program, solution: &Solution) -> [SuffixValues; 2] {
    [("ipopt_zL_out", 1.0), ("ipopt_zU_out", -1.0)].map(|(name, side)| {
        let entries = program.variables.iter().zip(&solution.reduced_costs).enumerate();
        let bounded =
            entries.filter(|(_, (variable, _))| if side > 0.0 { variable.lower } else { variable.upper }.is_finite());
        let values = bounded.map(|(at, (_, &cost))| (at, if side * program.sense() * cost > 0.0 { cost } else { 0.0 }));
        SuffixValues { name: name.to_owned(), owner: Owner::Variable, values: values.collect() }
    })
}

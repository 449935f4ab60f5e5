//! What outlives a solve.

use std::sync::Mutex;

use super::strategy::Workshop;
use crate::instance::Program;
use crate::problem::Problem;
use crate::source::Result;

/// The compiled functions, the patterns, the order of elimination and the work space of the last solve. The next one
/// takes over all of them if only bounds have changed, and the order if only numbers have. Its answer is the same
/// either way, so any program may be given to any `Prepared`.
#[derive(Default)]
pub(crate) struct Prepared {
    /// With the fingerprint of the presolved formulas. The lock only lets a model be shared among threads.
    kept: Mutex<Option<(u64, Workshop)>>,
    /// The lower bound of each row at the last solve, and whether it has ever changed.
    sides: Vec<f64>,
    is_moving: Vec<bool>,
}

impl Prepared {
    /// For a warm start, an equality whose side keeps changing stays a row. Presolve would fix its variable, and so
    /// write each new value into the formulas.
    pub(super) fn presolve<'a>(&mut self, program: &'a Program, is_warm: bool) -> Problem<'a> {
        if self.sides.len() != program.rows.len() {
            (self.sides, self.is_moving) =
                (program.rows.iter().map(|row| row.lower).collect(), vec![false; program.rows.len()]);
        }
        for (row, (side, is_moving)) in program.rows.iter().zip(self.sides.iter_mut().zip(&mut self.is_moving)) {
            *is_moving |= std::mem::replace(side, row.lower) != row.lower && row.is_equality();
        }
        Problem::keeping(program, if is_warm { &self.is_moving } else { &[] })
    }

    /// Lends `work` the workshop of a presolved program. A warm start also keeps the typical sizes.
    pub(super) fn with<T>(
        &mut self,
        program: &Program,
        is_warm: bool,
        work: impl FnOnce(&mut Workshop) -> T,
    ) -> Result<T> {
        let kept = self.kept.get_mut().unwrap_or_else(|poisoned| poisoned.into_inner());
        let fingerprint = program.graph.fingerprint(program.roots()) ^ u64::from(program.maximize);
        let mut workshop = match kept.take() {
            Some((same, old)) if same == fingerprint => old.with_bounds_of(program, is_warm),
            Some((_, old)) => old.with_formulas_of(program, is_warm)?,
            None => Workshop::new(program)?,
        };
        let result = work(&mut workshop);
        *kept = Some((fingerprint, workshop));
        Ok(result)
    }
}

/// A copy prepares anew.
impl Clone for Prepared {
    fn clone(&self) -> Self {
        Self::default()
    }
}

//! A loaded model.

use std::fmt;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use super::{Data, Intervals, Loader, derived};
use crate::analysis::{self, At, Diagnosis};
use crate::formats::{SavedPoint, SolveResult, nl};
use crate::instance::{Instance, Sensitive};
use crate::model::{Interpreter, LoadOptions, Source};
use crate::monitor::{Deadline, Observer, Progress, Watch};
use crate::solver::{Options, Prepared};
use crate::source::{Error, Result};
use crate::syntax::Kind;

/// An optimization model with its data.
///
/// A param may lack its values until the model is solved. The expression graph is built then. It is kept, with what
/// the solver has prepared, and a param that changes is filled into it. A model can be cloned and moved to another thread.
#[derive(Clone)]
pub struct Model {
    /// `None` for a `.nl` file, which has no params.
    interpreter: Option<Interpreter>,
    /// `None` until it is needed, and again after a change.
    instance: Option<Arc<Instance>>,
    prepared: Prepared,
    /// About the files, for every result.
    warnings: Vec<String>,
    /// Time spent on reading and building that no result has reported yet.
    load_seconds: f64,
    interrupt: Option<&'static AtomicBool>,
}

impl Model {
    /// Reads a model in AMPL's language, or a `.nl` file. A [`Loader`] can add data files.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self> {
        Loader::new().read_file(path)
    }

    /// Reads a model from text in AMPL's language.
    pub fn from_text(text: &str) -> Result<Self> {
        Loader::new().read_text(text)
    }

    /// `print` gets the output of `display` and `printf`.
    pub(crate) fn read(
        source: Source<'_>,
        data: &[PathBuf],
        options: LoadOptions,
        print: &mut dyn FnMut(&str),
    ) -> Result<Self> {
        let (started, interrupt) = (Instant::now(), options.interrupt);
        let (interpreter, instance, warnings) = match source {
            Source::File(path) if nl::has_extension(path) => {
                if !(data.is_empty() && options.set.is_empty() && options.load.is_empty()) {
                    return Err(built_in_data());
                }
                let file = nl::load(path, options.relax_integers, &options.libraries)?;
                (None, Some(Arc::new(file.instance)), file.warnings)
            }
            _ => {
                let mut interpreter = Interpreter::new(options);
                let do_statements_remain = interpreter.read(source, data, print)?;
                let warning = "the statements after the first `solve` were not run; `proxal run` runs them all";
                (Some(interpreter), None, Vec::from_iter(do_statements_remain.then(|| warning.to_owned())))
            }
        };
        Ok(Self {
            interpreter,
            instance,
            prepared: Prepared::default(),
            warnings,
            interrupt,
            load_seconds: started.elapsed().as_secs_f64(),
        })
    }

    /// Replaces all data of a param or a set, even of one that the model defines, or the start of a variable.
    /// After an error the model is as it was.
    ///
    /// ```
    /// # fn main() -> Result<(), proxal::Error> {
    /// use proxal::nalgebra::DMatrix;
    ///
    /// let mut model = proxal::Model::from_text(
    ///     "param n; param Q {1..n, 1..n}; param r {1..n};
    ///      var x {1..n};
    ///      minimize cost: 0.5*quad(x, Q) - dot(r, x);",
    /// )?;
    /// model.set("n", 2.0)?;
    /// model.set("Q", &DMatrix::from_row_slice(2, 2, &[2.0, 1.0, 1.0, 2.0]))?;
    /// model.set("r", &[3.0, 0.0])?;
    /// assert!(model.set("r", &[1.0, 2.0, 3.0]).is_err());
    ///
    /// let x = model.solve(&Default::default())?.variables.vector("x").unwrap();
    /// assert!((x[0] - 2.0).abs() < 1e-5 && (x[1] + 1.0).abs() < 1e-5);
    /// # Ok(()) }
    /// ```
    pub fn set<'a>(&mut self, name: &str, values: impl Into<Data<'a>>) -> Result<()> {
        self.interpreter.as_mut().ok_or_else(built_in_data)?.give(name, values.into().0)?;
        self.instance = None;
        Ok(())
    }

    /// Whether the model declares a set of this name.
    pub fn has_set(&self, name: &str) -> bool {
        self.interpreter.as_ref().and_then(|model| model.kind_of(name)) == Some(Kind::Set)
    }

    /// The model with all its data, as a text that reads no other file. A `.nl` file has none.
    pub fn to_text(&mut self) -> Result<String> {
        self.interpreter.as_mut().ok_or_else(|| Error::new("a .nl file cannot be written as a model"))?.saved()
    }

    /// Whatever the model is doing ends soon after this flag is set: a solve as [`Status::Interrupted`](crate::Status),
    /// and anything else with an error or with unknown verdicts. The caller clears the flag.
    pub fn interrupt_on(&mut self, flag: Option<&'static AtomicBool>) {
        self.interrupt = flag;
        self.interpreter.iter_mut().for_each(|model| model.interrupt_on(flag));
    }

    /// Solves from the model's own start.
    ///
    /// A solve that does not succeed is no error: [`SolveResult::status`] says how it ended. An error means missing or
    /// bad data, bad options, or a model that the chosen method does not take.
    pub fn solve(&mut self, options: &Options) -> Result<SolveResult> {
        self.run(options, None, None)
    }

    /// Solves from the point, the duals and the penalty of an earlier result, matched by name.
    /// After a small change of a param this usually takes less work.
    pub fn solve_from(&mut self, options: &Options, earlier: &SolveResult) -> Result<SolveResult> {
        self.run(options, Some(earlier), None)
    }

    /// Solves, from an earlier result if one is given, and shows each iterate to `observer`.
    /// `ControlFlow::Break` ends the solve with [`Status::Interrupted`](crate::Status::Interrupted).
    ///
    /// ```
    /// # fn main() -> Result<(), proxal::Error> {
    /// use std::ops::ControlFlow;
    ///
    /// let mut model = proxal::Model::from_text("var x := -1.2; var y := 1; minimize f: 100*(y - x^2)^2 + (1 - x)^2;")?;
    /// let result = model.solve_watched(&Default::default(), None, |progress| {
    ///     if progress.objective < 1.0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    /// })?;
    /// assert_eq!(result.status, proxal::Status::Interrupted);
    /// assert!(result.objective < 1.0);
    /// # Ok(()) }
    /// ```
    pub fn solve_watched(
        &mut self,
        options: &Options,
        earlier: Option<&SolveResult>,
        mut observer: impl FnMut(&Progress<'_>) -> ControlFlow<()>,
    ) -> Result<SolveResult> {
        self.run(options, earlier, Some(&mut observer))
    }

    /// Adds the derivatives of a result of this model by some params, each a name or an entry such as `cost['a']`.
    /// Where they are one-sided or do not exist, it adds a warning.
    ///
    /// ```
    /// # fn main() -> Result<(), proxal::Error> {
    /// let mut model = proxal::Model::from_text("param tilt default 0; var x; minimize f: (x - 1)^2 + tilt*x;")?;
    /// let mut result = model.solve(&Default::default())?;
    /// model.add_sensitivity(&mut result, &["tilt"])?;
    /// assert!((result.sensitivity.get("tilt").unwrap().variables.get("x").unwrap() + 0.5).abs() < 1e-9);
    /// # Ok(()) }
    /// ```
    pub fn add_sensitivity(&mut self, result: &mut SolveResult, params: &[&str]) -> Result<()> {
        let sensitive = self.sensitive(&params.join(", "))?;
        derived::add_sensitivity(result, &*self.instance()?, &sensitive, Deadline::new(None, self.interrupt))
    }

    /// Adds the standard errors, intervals and correlations of a fit to a result of this model.
    pub fn add_errors(&mut self, result: &mut SolveResult, intervals: Intervals) -> Result<()> {
        let (instance, squares) = (self.instance()?, self.count_squares());
        derived::add_errors(
            result,
            (&instance, &mut self.prepared),
            squares,
            intervals,
            Deadline::new(None, self.interrupt),
        )
    }

    /// Diagnoses the model as `proxal check` does. What is not settled within `seconds` has the verdict `Unknown`.
    ///
    /// ```
    /// # fn main() -> Result<(), proxal::Error> {
    /// let mut model = proxal::Model::from_text("var x; minimize f: x; subject to pinch: x^2 <= 0;")?;
    /// let diagnosis = model.check(proxal::At::Start, None)?;
    /// assert_eq!(diagnosis.slater.verdict, proxal::Verdict::Fails);
    /// assert_eq!(diagnosis.slater.constraints, ["pinch"]);
    /// # Ok(()) }
    /// ```
    pub fn check(&mut self, at: At<'_>, seconds: Option<f64>) -> Result<Diagnosis> {
        analysis::check(&*self.instance()?, at, Deadline::new(seconds, self.interrupt))
    }

    fn run(
        &mut self,
        options: &Options,
        earlier: Option<&SolveResult>,
        observer: Option<Observer<'_>>,
    ) -> Result<SolveResult> {
        let instance = &*self.instance()?;
        let warm = earlier.map(|earlier| SavedPoint::from(earlier).lined_up(instance));
        let outcome =
            self.prepared.solve(instance, options, warm.as_ref(), Watch { observer, interrupt: self.interrupt })?;
        let mut result = SolveResult::new(instance, outcome, 0.0);
        result.seconds.load = std::mem::take(&mut self.load_seconds);
        result.warnings.extend_from_slice(&self.warnings);
        Ok(result)
    }

    pub(crate) fn instance(&mut self) -> Result<Arc<Instance>> {
        if let Some(instance) = &self.instance {
            return Ok(Arc::clone(instance));
        }
        let started = Instant::now();
        let instance = self.interpreter.as_mut().ok_or_else(built_in_data)?.instance();
        self.load_seconds += started.elapsed().as_secs_f64();
        Ok(Arc::clone(self.instance.insert(instance?)))
    }

    pub(crate) fn sensitive(&mut self, params: &str) -> Result<Sensitive> {
        self.instance = self.instance.take().filter(|_| self.interpreter.is_none());
        self.interpreter.as_mut().ok_or_else(built_in_data)?.sensitive(params)
    }

    /// A snapshot of the model as it was built; `None` for a `.nl` file.
    #[cfg(feature = "cli")]
    pub(crate) fn snapshot(&mut self) -> Result<Option<Interpreter>> {
        self.instance().map(|_| self.interpreter.clone())
    }

    pub(crate) fn count_squares(&mut self) -> Option<usize> {
        self.interpreter.as_mut().map_or(Some(0), Interpreter::count_squares)
    }

    /// The text of the model's `option proxal_options`.
    pub(crate) fn solver_options(&self) -> &str {
        self.interpreter.as_ref().map_or("", Interpreter::solver_options)
    }

    /// About the model's files.
    pub(crate) fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

fn built_in_data() -> Error {
    Error::new("a .nl file has its data built in, so it takes no data files and no values for params")
}

impl fmt::Debug for Model {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Model").field("is_built", &self.instance.is_some()).finish_non_exhaustive()
    }
}

//! The analyzer: a model's structure, its feasibility, and the constraint qualifications at a point.

mod cause;
mod enclosure;
mod feasibility;
mod finding;
mod incidence;
mod point;
mod propagation;
mod region;
mod scaling;
mod structure;
mod subject;
mod theorem;

pub(crate) use cause::likely_causes;
pub use finding::{Basis, CheckedPoint, Class, Diagnosis, Finding, Shape, Verdict};
pub(crate) use incidence::BlockForm;
pub use incidence::{Incidence, Subsystem};
pub use point::pairs::Stationarity;

use crate::graph::Point;
use crate::instance::Instance;
use crate::monitor::{Deadline, Watch};
use crate::solver::{self, Options, Status};
use crate::source::Result;
use feasibility::Feasibility;
use point::active::{Site, Standing};
use point::multipliers::Multipliers;
use point::qualifications::Qualifications;
use point::{pairs, second_order};
use region::compact::Region;
use region::lipschitz;
use structure::Structure;
use subject::Subject;
use theorem::Assumptions;

/// The version of the layout in which a [`Diagnosis`] is serialized.
const FORMAT: u32 = 1;
/// The time that a check takes at most, unless the caller says otherwise. What is not settled by then is `unknown`.
pub(crate) const DEFAULT_SECONDS: f64 = 60.0;

/// Where the constraint qualifications are judged.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum At<'a> {
    /// Where a solve with the default options ends, with or without success.
    #[default]
    Solution,
    /// At the start as written.
    Start,
    /// At a point with one value for each variable, taken to be as accurate as a solver's result.
    Point(&'a [f64]),
}

pub(crate) fn check(instance: &Instance, at: At<'_>, deadline: Deadline<'_>) -> Result<Diagnosis> {
    instance.require_continuous()?;
    let subject = Subject::new(instance, deadline);
    let structure = Structure::new(&subject);
    let (site, source, status) = locate(&subject, at)?;
    let standing = Standing::new(&subject, &site);
    // A solve that has run off is a poor place to search from.
    let x = if status == Some(Status::Unbounded) { instance.program.start() } else { site.x.clone() };
    let feasibility = Feasibility::new(&subject, &structure, &x, status.is_some_and(Status::is_success));
    let (mpcc_licq, stationarity) = pairs::judge(&subject, &site).unzip();
    let Qualifications { licq, mfcq, crcq, active } = match mpcc_licq {
        Some(_) => Qualifications::all(Finding::not_applicable(Basis::Proved, "Complementarity has tests of its own.")),
        None => Qualifications::new(&subject, &site, &standing),
    };
    let multipliers = active
        .as_ref()
        .filter(|_| standing.violated.is_empty() && !feasibility.finding.is_failure())
        .and_then(|active| Multipliers::new(&subject, &site, active));
    let second_order =
        second_order::second_order(&subject, &structure, &site, active.as_ref().zip(multipliers.as_ref()));
    let [slater, slater_refined] = feasibility::slater(&subject, &structure, &feasibility, &x);
    let mut region = Region::new(&subject, &structure, feasibility.point.as_ref().unwrap_or(&x));
    let lipschitz = lipschitz::lipschitz(&subject, &mut region);
    let is_at_solution = multipliers.is_some() || status.is_some_and(Status::is_success);
    let assumptions = Assumptions {
        compact: &region.compact,
        lipschitz: &lipschitz,
        slater: &slater,
        crcq: &crcq,
        is_infeasible: feasibility.finding.is_failure(),
        is_at_solution,
    };
    let theorem = theorem::theorem(&subject, &structure, &assumptions);

    let objective = Point::new(&instance.program.graph, &site.x).value(instance.program.objective);
    let mut tight: Vec<_> = standing.tight.iter().map(|side| side.constraint).collect();
    tight.sort_unstable();
    tight.dedup();
    Ok(Diagnosis {
        format: FORMAT,
        class: structure.class,
        curvature: structure
            .curvature
            .into_iter()
            .map(|(row, finding)| (subject.function_name(row).to_owned(), finding))
            .collect(),
        feasible: feasibility.finding,
        compact: region.compact,
        lipschitz,
        slater,
        slater_refined,
        at: CheckedPoint { source, status, objective, violated: subject.names(&standing.violated) },
        active: subject.names(&tight),
        licq,
        mfcq,
        crcq,
        second_order,
        structure: Incidence::new(&subject),
        scaling: scaling::scaling(&subject, &site),
        mpcc_licq,
        stationarity: stationarity.flatten(),
        theorem,
        sources: instance.sources.clone(),
    })
}

fn locate(subject: &Subject<'_>, at: At<'_>) -> Result<(Site, &'static str, Option<Status>)> {
    Ok(match at {
        At::Start => (Site::exact(subject, subject.program.start()), "start", None),
        At::Point(x) if x.len() == subject.program.variables.len() && x.iter().all(|value| value.is_finite()) => {
            (Site::computed(subject, x.to_vec()), "given", None)
        }
        At::Point(_) => {
            return Err(crate::source::Error::new("the point must have one finite value for each variable"));
        }
        At::Solution => {
            let end = subject.share_of_time(0.5).end;
            let time_limit = end.map(|end| end.saturating_duration_since(std::time::Instant::now()).as_secs_f64());
            let watch = Watch { observer: None, interrupt: subject.deadline.interrupt };
            let outcome = solver::solve(subject.instance, &Options { time_limit, ..Options::default() }, None, watch)?;
            (Site::after(subject, &outcome), "solution", Some(outcome.status))
        }
    })
}

//! Why smoothing matters: two models on which the classical methods fail and the smoothed ones converge.

use std::ops::ControlFlow;

use crate::cli::chart::{Axis, Chart, Scale, Stroke};
use crate::cli::input::read_quietly;
use crate::model::{LoadOptions, Source};
use crate::monitor::{Progress, Watch};
use crate::solver::{self, Method, Options};
use crate::source::Result;

const SADDLE: &str = include_str!("../../../../examples/saddle.mod");
const THREE_BLOCKS: &str = include_str!("../../../../examples/three_blocks.mod");

pub(super) fn panels() -> Result<Vec<Chart>> {
    let alm = Options { method: Method::SproxAlm, gamma: Some(1.0), max_iterations: Some(2000), ..Options::default() };
    let plain_alm = Options { p: Some(0.0), ..alm.clone() };
    let admm =
        Options { method: Method::SproxAdmm, max_iterations: Some(1_000_000), is_sampled: true, ..Options::default() };
    let [gamma, alpha, step] = [Some(1.0); 3];
    let plain_admm = Options { p: Some(0.0), gamma, alpha, step, max_iterations: Some(400), ..admm.clone() };
    Ok(vec![
        panel("saddle.mod", SADDLE, Scale::Count, [("SProx-ALM", alm), ("ALM (p = 0)", plain_alm)])?,
        panel("three_blocks.mod", THREE_BLOCKS, Scale::Log, [("SProx-ADMM", admm), ("ADMM", plain_admm)])?,
    ])
}

fn panel(name: &str, text: &str, scale: Scale, runs: [(&str, Options); 2]) -> Result<Chart> {
    let instance = read_quietly(Source::Text { name, text }, LoadOptions::default())?;
    let mut chart = Chart::new(name, Axis::new("iterations", scale), Axis::new("stationary gap", Scale::Log));
    for (method, options) in runs {
        let mut curve = Vec::new();
        let mut observe = |progress: &Progress<'_>| {
            curve.extend((progress.iteration > 0).then_some((progress.iteration as f64, progress.gap)));
            ControlFlow::Continue(())
        };
        solver::solve(&instance, &options, None, Watch { observer: Some(&mut observe), ..Watch::default() })?;
        chart.add(method, Stroke::Line, curve);
    }
    Ok(chart)
}

//! Coherent structures and their reliability.

use lifeband_core::cancel::Cancel;
use lifeband_core::structure::bootstrap::{Bootstrap, Component, Scheme, Statistic};
use lifeband_core::structure::{self, Diagram, Gate, Node};
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::convert::{Floats, NewFloats, detached, optional, to_python};
use crate::long_work::{Resampling, interruptible};

type Ranks<'py> = PyReadonlyArray1<'py, u32>;
type NewNodes<'py> = (Bound<'py, PyArray1<u32>>, u32);

/// Fewer visits to nodes than this take a few milliseconds, and need no watch for Ctrl-C.
const BRIEF: usize = 1 << 22;

/// The fields of a Python `Diagram`.
#[derive(FromPyObject)]
struct Compiled<'py> {
    n_components: usize,
    nodes: Ranks<'py>,
    root: usize,
}

impl Compiled<'_> {
    fn diagram(&self) -> PyResult<Diagram<'_>> {
        let nodes = self.nodes.as_slice()?.as_chunks().0;
        Diagram::new(self.n_components, nodes, self.root).map_err(to_python)
    }

    /// Runs `work`, which goes through the diagram once for each column of `rows`.
    fn passes<T: Send>(
        &self,
        rows: &[f64],
        work: impl FnOnce(Diagram, &Cancel) -> lifeband_core::Result<T> + Send,
    ) -> PyResult<T> {
        let (py, diagram) = (self.nodes.py(), self.diagram()?);
        match diagram
            .slots()
            .saturating_mul(rows.len() / self.n_components)
            < BRIEF
        {
            true => detached(py, || work(diagram, &Cancel::default())),
            false => interruptible(py, |cancel| work(diagram, cancel)),
        }
    }
}

fn flattened(py: Python<'_>, (nodes, root): (Vec<Node>, u32)) -> NewNodes<'_> {
    (nodes.into_flattened().into_pyarray(py), root)
}

#[pyfunction]
fn compile_structure(
    py: Python<'_>,
    n_components: usize,
    gates: Vec<(usize, Vec<usize>)>,
    top: usize,
    keep_order: bool,
    node_limit: usize,
) -> PyResult<NewNodes<'_>> {
    let gates: Vec<Gate> = gates
        .into_iter()
        .map(|(needed, inputs)| Gate { needed, inputs })
        .collect();
    let compile = |cancel: &Cancel| {
        structure::compile(n_components, &gates, top, keep_order, node_limit, cancel)
    };
    Ok(flattened(py, interruptible(py, compile)?))
}

#[pyfunction]
fn cut_set_family<'py>(
    py: Python<'py>,
    diagram: Compiled<'py>,
    node_limit: usize,
) -> PyResult<NewNodes<'py>> {
    let diagram = diagram.diagram()?;
    let family = interruptible(py, |cancel| {
        structure::minimal_cut_sets(diagram, node_limit, cancel)
    })?;
    Ok(flattened(py, family))
}

#[pyfunction]
fn evaluate_structure<'py>(
    py: Python<'py>,
    diagram: Compiled<'py>,
    works: Floats<'py>,
    fails: Floats<'py>,
    with_importance: bool,
) -> PyResult<[NewFloats<'py>; 3]> {
    let (works, fails) = (works.as_slice()?, fails.as_slice()?);
    let found = diagram.passes(works, |diagram, cancel| {
        diagram.evaluate(works, fails, with_importance, cancel)
    })?;
    let columns = [found.reliability, found.unreliability, found.importance];
    Ok(columns.map(|column| column.into_pyarray(py)))
}

#[pyfunction]
fn system_lives<'py>(
    py: Python<'py>,
    diagram: Compiled<'py>,
    lives: Floats<'py>,
) -> PyResult<NewFloats<'py>> {
    let lives = lives.as_slice()?;
    let found = diagram.passes(lives, |diagram, cancel| diagram.lives(lives, cancel))?;
    Ok(found.into_pyarray(py))
}

/// The fields of a Python `Bins`.
#[derive(FromPyObject)]
struct Bins<'py> {
    steps: Ranks<'py>,
    exits: Ranks<'py>,
    entries: Option<Ranks<'py>>,
    counts: Option<Floats<'py>>,
    reliability: Floats<'py>,
}

impl Bins<'_> {
    fn component(&self) -> PyResult<Component<'_>> {
        Ok(Component {
            steps: self.steps.as_slice()?,
            exits: self.exits.as_slice()?,
            entries: self.entries.as_ref().map(Ranks::as_slice).transpose()?,
            counts: optional(&self.counts)?,
            reliability: self.reliability.as_slice()?,
        })
    }
}

/// Told apart by their types. `None` stands for separate tests.
#[derive(FromPyObject)]
enum Endings<'py> {
    Systems(Ranks<'py>, PyReadonlyArray1<'py, bool>),
    Components(Ranks<'py>, Floats<'py>, bool),
}

#[derive(FromPyObject)]
enum Wanted<'py> {
    Reliability(Ranks<'py>),
    Quantile(f64, f64),
    Mean(f64),
}

#[pyfunction]
fn bootstrap_system<'py>(
    diagram: Compiled<'py>,
    ages: Floats<'py>,
    components: Vec<Bins<'py>>,
    endings: Option<Endings<'py>>,
    wanted: Wanted<'py>,
    resampling: Resampling,
) -> PyResult<NewFloats<'py>> {
    let scheme = match &endings {
        Some(Endings::Systems(ends, failed)) => Scheme::Systems {
            ends: ends.as_slice()?,
            failed: failed.as_slice()?,
        },
        Some(Endings::Components(ends, watched, rounded)) => Scheme::Components {
            ends: ends.as_slice()?,
            watched: watched.as_slice()?,
            rounded: *rounded,
        },
        None => Scheme::Separate,
    };
    let statistic = match wanted {
        Wanted::Reliability(ref ranks) => Statistic::Reliability(ranks.as_slice()?),
        Wanted::Quantile(target, slack) => Statistic::Quantile { target, slack },
        Wanted::Mean(limit) => Statistic::Mean(limit),
    };
    let bootstrap = Bootstrap {
        diagram: diagram.diagram()?,
        ages: ages.as_slice()?,
        components: components
            .iter()
            .map(Bins::component)
            .collect::<PyResult<_>>()?,
        scheme,
    };
    let (py, plan) = (ages.0.py(), resampling.into());
    let values = interruptible(py, |cancel| bootstrap.run(&statistic, plan, cancel))?;
    Ok(values.into_pyarray(py))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(compile_structure, module)?)?;
    module.add_function(wrap_pyfunction!(cut_set_family, module)?)?;
    module.add_function(wrap_pyfunction!(evaluate_structure, module)?)?;
    module.add_function(wrap_pyfunction!(system_lives, module)?)?;
    module.add_function(wrap_pyfunction!(bootstrap_system, module)?)
}
